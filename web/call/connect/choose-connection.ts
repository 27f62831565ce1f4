import { DirectConnection } from './direct-connection.js';
import { GatewayConnection } from './gateway-connection.js';
import type { RelayConnection } from './relay-connection.js';

/** A server leaves the mark on only if it has the list of relays, as a gateway does. */
export const VIA_GATEWAY = document.querySelector('meta[name="gateway"][data-needs]') !== null;

/** On a gateway the path is the relay's name. */
export const relayConnection: RelayConnection = VIA_GATEWAY
  ? new GatewayConnection(location.pathname.split('/')[1]!)
  : new DirectConnection();
