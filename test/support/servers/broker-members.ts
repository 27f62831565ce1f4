// Farcam's own connections to a broker, in this process.
import { Broker } from '../../../transport/nats/broker.js';
import { NatsBus } from '../../../transport/nats/nats-bus.js';
import { afterTest, until } from '../suite.js';

/** Connects as one command does. */
export async function once(nats, settings = {}) {
  const bus = new NatsBus(await Broker.once({ nats, ...settings }));
  afterTest(() => bus.close());
  return bus;
}

/** Connects as a service does. `serve` makes it answer every command with `label`. */
export function member(nats, settings = {}, name = 'relay') {
  const lines = [];
  const log = (_, line) => lines.push(line);
  const bus = new NatsBus(Broker.persistent({ nats, ...settings }, log, name));
  afterTest(() => bus.close());
  const commands = [];
  const summary = { health: 'flowing', detail: '' };
  const serve = (label) =>
    bus.serve({
      name,
      role: 'relay',
      version: '0.1.0',
      stages: ['healer'],
      respond: async (command) => (commands.push(command), { ok: true, role: 'relay', ...summary, label }),
      summary: () => summary,
    });
  const logs = (pattern) =>
    until(
      () => `${pattern} in:\n${lines.join('\n')}`,
      () => lines.some((line) => pattern.test(line)),
    );
  return { bus, broker: bus.broker, lines, log, logs, serve, commands };
}
