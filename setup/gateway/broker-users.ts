/**
 * Who may use a gateway's broker, and for what. No relay can address, hear or detect another.
 *
 * Rejected: `allow_responses`. It lets a user publish to the reply subject of any message that it receives,
 * whatever else is denied. A relay could send itself a request that names another relay's command as its
 * reply. So answers may go to `_INBOX.>`, which only the operator hears.
 */
import { publicKeyOf, type GatewaySecrets } from './keys.js';

export interface EnrolledRelay {
  name: string;
  /** The public half of its NKey. The broker holds no secret of a relay. */
  publicKey: string;
}

interface Permissions {
  publish: { allow: string[]; deny?: string[] };
  subscribe: { allow: string[] };
}

const ANSWERS = '_INBOX.>';
const SERVICES = '$SRV.>';

const GATEWAY: Permissions = {
  publish: { allow: ['farcam.*.tunnel.up.*', ANSWERS] },
  subscribe: { allow: ['farcam.*.tunnel.down.*', 'farcam.gateway.ctl.*', SERVICES] },
};

const OPERATOR: Permissions = {
  publish: { allow: ['farcam.*.ctl.*', SERVICES] },
  subscribe: { allow: ['farcam.*.state.*', 'farcam.*.stats', 'farcam.*.inspect', ANSWERS] },
};

const relayPermissions = (name: string): Permissions => ({
  // What lies under "media.to" is heard by the relay that it names.
  publish: { allow: [`farcam.${name}.>`, ANSWERS], deny: [`farcam.${name}.media.to.>`] },
  subscribe: { allow: [`farcam.${name}.>`, `farcam.*.media.to.${name}.>`, SERVICES] },
});

const entry = (comment: string, nkey: string, permissions: Permissions): string =>
  `  # ${comment}\n  ${JSON.stringify({ nkey, permissions })}\n`;

/** The text that nats.conf includes. */
export const brokerUsers = (secrets: GatewaySecrets, relays: readonly EnrolledRelay[]): string =>
  [
    '# "farcam setup" writes this file anew whenever a relay is enrolled or removed.\n',
    'users: [\n',
    entry('The gateway', publicKeyOf(secrets.gatewaySeed), GATEWAY),
    entry('The operator', publicKeyOf(secrets.operatorSeed), OPERATOR),
    ...relays.map(({ name, publicKey }) => entry(`The relay ${name}`, publicKey, relayPermissions(name))),
    ']\n',
  ].join('');
