// The client's side of signalling, for Farcam's own payload.
import { lookup } from 'node:dns/promises';
import { isLoopback } from '../../config/net/address.js';
import type { IceServer } from '../../config/net/ice-servers.js';
import { type UdpDialer } from '../../model/paths/datagrams.js';
import type { Surroundings } from '../../model/ports.js';
import { clientEnd } from './bundles/ends.js';
import { PAYLOAD } from './bundles/packets.js';
import { withDialledAddress } from '../dialled-address.js';

/** `host` is the relay's, or undefined for a call through a broker or a gateway. */
export function udpDialer(
  { clock, log }: Surroundings,
  { host, iceServers }: { host: string | undefined; iceServers: () => readonly IceServer[] },
): UdpDialer {
  return {
    async open() {
      const { Peer } = await import('./peer.js');
      const found = host === undefined ? undefined : await lookup(host).catch(() => undefined);
      // Loopback is among the library's addresses only if it is the one to use.
      const bindAddress = found && isLoopback(found.address) ? found.address : undefined;
      const peer = new Peer({ bindAddress, iceServers: iceServers(), log });
      try {
        const accept = (sdp: string) => peer.accept(found ? withDialledAddress(sdp, found.address) : sdp);
        return clientEnd(clock, peer, { sdp: await peer.offer(PAYLOAD), accept });
      } catch (error) {
        peer.close();
        throw error;
      }
    },
  };
}
