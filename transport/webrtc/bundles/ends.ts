// Both ends of a connection on which Farcam's own payload goes both ways.
import { NEVER } from 'rxjs';
import type { Clock } from '../../../model/clock.js';
import type {
  Answered,
  DatagramPipe,
  Deadlines,
  DownlinkRoute,
  UdpRoute,
} from '../../../model/paths/datagrams.js';
import { decodeBundle } from '../../messages.js';
import { BundleReceiver } from './receiver.js';
import { BundleRoute } from './route.js';

export function clientEnd(
  clock: Clock,
  pipe: DatagramPipe,
  offer: Pick<UdpRoute, 'sdp' | 'accept'>,
): UdpRoute {
  const back = { receive: (playout: Deadlines) => new BundleReceiver(clock, pipe, playout, decodeBundle) };
  return Object.assign(new BundleRoute(clock, pipe), offer, {
    back,
    usesTurn: () => pipe.usesTurn?.() ?? false,
  });
}

export const downlinkRoute = (
  clock: Clock,
  pipe: DatagramPipe,
  seats$: DownlinkRoute['seats$'] = NEVER,
): DownlinkRoute => Object.assign(new BundleRoute(clock, pipe), { seats$ });

export const relayEnd = (
  clock: Clock,
  pipe: DatagramPipe,
  playout: Deadlines,
  downlink: boolean,
): Omit<Answered, 'sdp'> => ({
  receiver: new BundleReceiver(clock, pipe, playout, decodeBundle),
  back: downlink ? downlinkRoute(clock, pipe) : undefined,
});
