// Opens WebRTC connections for the page's own tracks.
import type { IceServer } from '../../../config/net/ice-servers.js';
import { withBrackets } from '../../../model/basics/ip-address.js';
import { type Transport, type UdpDialer, type UdpRoute } from '../../../model/paths/datagrams.js';
import { FarcamError } from '../../../model/errors.js';
import type { OutgoingTracks } from './outgoing-tracks.js';
import { TracksRoute } from './tracks-route.js';

const TRANSPORTS: readonly Transport[] = ['auto', 'udp', 'tcp'];
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

/** Loopback loses nothing, and a tunnel that ends there carries no UDP. Elsewhere UDP is tried. */
export function transportOf({ search, hostname }: Pick<Location, 'search' | 'hostname'>): Transport {
  const asked = new URLSearchParams(search).get('transport');
  return TRANSPORTS.find((each) => each === asked) ?? (LOOPBACK.test(hostname) ? 'tcp' : 'auto');
}

const forBrowser = ({ kind, host, port, username, password }: IceServer): RTCIceServer => ({
  urls: `${kind}:${withBrackets(host)}:${port}`,
  ...(username && password && { username, credential: password }),
});

export class TracksDialer implements UdpDialer {
  /** The latest one. */
  route: TracksRoute | undefined;

  constructor(
    private readonly tracks: OutgoingTracks,
    private readonly iceServers: () => readonly IceServer[],
    private readonly downlink = false,
  ) {}

  async open(): Promise<UdpRoute> {
    const obstacle = this.tracks.obstacle();
    if (obstacle) throw new FarcamError(obstacle);
    const connection = new RTCPeerConnection({
      bundlePolicy: 'max-bundle',
      iceServers: this.iceServers().map(forBrowser),
    });
    try {
      const route = new TracksRoute(connection, this.tracks, this.downlink);
      await route.describe();
      return (this.route = route);
    } catch (error) {
      connection.close();
      throw error;
    }
  }
}
