import { withoutSecrets } from '../../../config/secrets.js';
import type { NATS_KEYS, Settings } from '../../../config/settings/settings.js';
import { FarcamError } from '../../../model/errors.js';
import { connectOnce } from '../../connect.js';

/** A failure to connect already says whether the network, TLS or the credentials are at fault. */
export async function checkBroker(
  settings: Pick<Settings, (typeof NATS_KEYS)[number] | 'gateway'>,
): Promise<string> {
  if (settings.nats === undefined && settings.gateway !== undefined)
    throw new FarcamError(
      'None is set, and a gateway reaches its relays only through its broker. Set --nats.',
    );
  if (settings.nats === undefined) return 'none is set; only "farcam ctl" and "farcam stage" need one';
  const bus = await connectOnce(settings);
  const { connection, confidential } = bus.broker;
  const info = connection?.info;
  await bus.close();
  const tls = info?.tls_required || info?.tls_available ? 'with TLS' : 'without TLS';
  const login =
    info?.auth_required || info?.tls_verify ? 'accepts the credentials' : 'asks for no credentials';
  const advice = confidential ? '' : '. Calls cross it only with tls:// in --nats';
  return `${withoutSecrets(settings.nats)} answers ${tls}, and ${login}${advice}`;
}
