// Carries one tunnel between a caller's WebSocket and a relay's subjects. It can read nothing but the frames' headers.
import { Subscription } from 'rxjs';
import type { WebSocket } from 'ws';
import { every, type Clock } from '../../../model/clock.js';
import { TokenBucket } from '../../../model/basics/token-bucket.js';
import { subjects } from '../../../transport/bus.js';
import type { Broker } from '../../../transport/nats/broker.js';
import { MESSAGE_RATE } from '../../../transport/stream-limits.js';
import { parseFrame } from '../../../transport/tunnel/frames.js';
import type { GatewayMetrics } from './metrics.js';
import { iceServersAt, LOGIN_MS, type Turn } from './turn-logins.js';

/** All that a caller may send until the relay admits it. A handshake is under 2 kB, and may be repeated 8 times. */
const UNTIL_ADMITTED = { bytes: 24 << 10, frames: 64 };
/** The socket is closed when this much is unread. The tunnel sends it again if the caller reconnects. */
const MAX_UNSENT_BYTES = 4 << 20;
/** A tunnel is ended if either end is silent for this long. Both poll four times a second. */
const IDLE_MS = 10_000;

export interface Forwarding {
  clock: Clock;
  broker: Broker;
  metrics: GatewayMetrics;
  turn: Turn | undefined;
}

/** `admit` is called when the relay has admitted the caller, and answers whether there is room for it. */
export function forward(
  { clock, broker, metrics, turn }: Forwarding,
  socket: WebSocket,
  { relay, id, admit }: { relay: string; id: string; admit: () => boolean },
): void {
  const open = new Subscription();
  const rate = new TokenBucket(MESSAGE_RATE);
  const left = { ...UNTIL_ADMITTED };
  const heard = { up: false, down: false };
  let standing: 'stranger' | 'admitted' = 'stranger';

  function end(reason: string): void {
    if (!open.closed) metrics.refusals.inc({ reason });
    open.unsubscribe();
    socket.terminate();
  }

  function withinLimits(bytes: number): boolean {
    if (standing === 'admitted') return rate.take(clock.nowUs());
    return (left.bytes -= bytes) >= 0 && --left.frames >= 0;
  }

  function fromCaller(data: Buffer): void {
    if (open.closed) return;
    if (!withinLimits(data.length)) return end('too-much');
    if (!parseFrame(data) || data.length > broker.maxPayload) return end('malformed');
    heard.up = true;
    metrics.bytes.inc({ direction: 'up' }, data.length);
    broker.publish(subjects.tunnel(relay, 'up', id), data);
  }

  /** The login goes straight to the caller, so the broker never sees it. */
  function welcome(): void {
    metrics.tunnels.dec({ standing });
    standing = 'admitted';
    metrics.tunnels.inc({ standing });
    metrics.admissions.inc();
    if (!turn) return;
    const tell = () => socket.send(JSON.stringify({ iceServers: iceServersAt(turn, clock.wallMs()) }));
    tell();
    open.add(every(clock, LOGIN_MS / 2, tell));
  }

  function fromRelay(data: Uint8Array): void {
    const frame = parseFrame(data);
    if (!frame) return;
    if (socket.bufferedAmount > MAX_UNSENT_BYTES) return end('too-slow');
    if (frame.admitted && standing === 'stranger') {
      if (!admit()) return end('too-many');
      welcome();
    }
    heard.down = true;
    metrics.bytes.inc({ direction: 'down' }, data.length);
    socket.send(data);
  }

  metrics.tunnels.inc({ standing });
  open.add(() => metrics.tunnels.dec({ standing }));
  open.add(broker.messages(subjects.tunnel(relay, 'down', id)).subscribe(({ data }) => fromRelay(data)));
  open.add(
    every(clock, IDLE_MS, () => {
      if (!heard.up || !heard.down) end('silent');
      heard.up = heard.down = false;
    }),
  );
  const control = ({ length }: Buffer) => withinLimits(length) || end('too-much');
  socket.on('message', fromCaller).on('ping', control).on('pong', control);
  socket.on('error', () => end('malformed')).on('close', () => open.unsubscribe());
}
