import type { NATS_KEYS, Settings } from '../config/settings/settings.js';
import type { NatsBus } from '../transport/nats/nats-bus.js';

export const DEFAULT_BROKER = 'nats://127.0.0.1:4222';

/** For a command that is of no use without the broker. */
export async function connectOnce(settings: Pick<Settings, (typeof NATS_KEYS)[number]>): Promise<NatsBus> {
  const [{ Broker }, { NatsBus }] = await Promise.all([
    import('../transport/nats/broker.js'),
    import('../transport/nats/nats-bus.js'),
  ]);
  return new NatsBus(await Broker.once({ ...settings, nats: settings.nats ?? DEFAULT_BROKER }));
}
