import { byId } from '../../common/dom.js';
import { GatewayWay } from './gateway-connection.js';
import { OwnWay } from './direct-connection.js';
import type { WayIn } from './relay-connection.js';

/** Only a gateway serves the page with a link to the list of relays. There the path is the relay's name. */
export const way: WayIn = byId('relays').hidden
  ? new OwnWay()
  : new GatewayWay(location.pathname.split('/')[1]!);
