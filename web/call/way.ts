import { byId } from '../common/dom.js';
import { GatewayWay } from './gateway-way.js';
import { OwnWay } from './own-way.js';
import type { WayIn } from './way-in.js';

/** Only a gateway serves the page with a link to the list of relays. There the path is the relay's name. */
export const way: WayIn = byId('relays').hidden
  ? new OwnWay()
  : new GatewayWay(location.pathname.split('/')[1]!);
