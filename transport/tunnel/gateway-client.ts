// A caller's end of its tunnels: it keeps each on a WebSocket to a gateway. It also runs in the page.
import { parseIceServers, type IceServer } from '../../config/net/ice-servers.js';
import { every, type Clock } from '../../model/clock.js';
import { attempt, FarcamError } from '../../model/errors.js';
import { newTunnelId, parseFrame } from './frames.js';
import { TICK_MS, Tunnel, UnreachableError } from './tunnel.js';

/** A relay counts as offline after this long without an answer. It gives none to a caller that it does not know. */
const OFFLINE_MS = 2000;
/** A silent WebSocket is replaced after this long, which is six polls, and before the call or the seat gives up. */
const DEAD_MS = 1500;

/** What a browser's WebSocket and that of `ws` have in common. */
export interface Socket {
  send(bytes: Uint8Array): void;
  close(): void;
}

export interface SocketEvents {
  opened(): void;
  message(data: Uint8Array | string): void;
  /** `cause` is a sentence, or empty where the browser tells none. */
  closed(cause: string): void;
}

export interface GatewayOptions {
  /** The gateway's origin. */
  url: string;
  relay: string;
  connect(url: string, events: SocketEvents): Socket;
}

/** The gateway answers, and no relay does. */
export class OfflineError extends FarcamError {}

export class GatewayClient {
  /** The gateway's own. It names them once the relay has admitted a tunnel, and renews their login. */
  iceServers: readonly IceServer[] = [];
  /** Whether the latest tunnel to have been answered or given up found no relay. */
  offline = false;

  constructor(
    private readonly clock: Clock,
    private readonly options: GatewayOptions,
  ) {}

  open(): Tunnel {
    const { url, relay } = this.options;
    const address = `${url.replace('http', 'ws')}/${relay}/tunnel?id=${newTunnelId()}`;
    let way: { socket: Socket; openMs?: number } | undefined;
    const tunnel = new Tunnel(this.clock, (frame) => way?.openMs !== undefined && way.socket.send(frame));

    const hangUp = (): void => {
      const socket = way?.socket;
      way = undefined;
      socket?.close();
    };
    const dial = (): void => {
      hangUp();
      const mine: NonNullable<typeof way> = (way = {
        socket: this.options.connect(address, {
          opened: () => {
            mine.openMs = 0;
            tunnel.knock();
          },
          message: (data) => way === mine && this.take(tunnel, data),
          closed: (cause) => {
            if (way !== mine) return;
            way = undefined;
            if (tunnel.answered) return;
            this.offline = false;
            tunnel.fail(new UnreachableError(`The gateway at ${url} cannot be reached. ${cause}`.trimEnd()));
          },
        }),
      });
    };
    const stopTending = every(this.clock, TICK_MS, () => {
      if (!way) return dial();
      if (way.openMs === undefined) return;
      way.openMs += TICK_MS;
      if (tunnel.answered && Math.min(way.openMs, tunnel.silentMs) > DEAD_MS) dial();
      else if (!tunnel.answered && way.openMs >= OFFLINE_MS) {
        this.offline = true;
        tunnel.fail(new OfflineError(`The relay "${relay}" is offline, or is not the one that was paired.`));
      }
    });
    const ended = (): void => {
      stopTending();
      hangUp();
    };
    tunnel.incoming$.subscribe({ error: ended, complete: ended });
    dial();
    return tunnel;
  }

  private take(tunnel: Tunnel, data: Uint8Array | string): void {
    if (typeof data === 'string') {
      const named = attempt(() => parseIceServers((JSON.parse(data) as { iceServers: string }).iceServers));
      this.iceServers = named ?? this.iceServers;
      return;
    }
    const frame = parseFrame(data);
    this.offline = false;
    if (frame) tunnel.take(frame);
  }
}
