import { Subject } from 'rxjs';
import { mediaBytes } from '../../model/media.js';
import { TcpFlow } from './tcp-flow.js';

/** These time nothing, so they draw no jitter, and a seed gives the media the same run with or without them. */
const STEADY = ['choice', 'watchers'];

const CONTROL_BYTES = 40;
const FRAMING_BYTES = 150;

const wireBytes = ({ bundle, media }) =>
  bundle || media ? FRAMING_BYTES + (bundle ? mediaBytes(bundle) : media.data.length) : CONTROL_BYTES;

/** Ordered streams, as TCP gives: late, bunched or cut, but never reordered or thinned. */
export class Network {
  latencyMs = 1;
  jitterMs = 0;
  /** Towards the relay. */
  bitsPerSecond = Infinity;
  overheadBytes = 0;
  /** Takes each new stream; undefined while nothing listens. */
  accept;
  /** Every message that a client has handed to a stream, if this is set to a list. */
  sent;
  private stalledUntilUs = 0;
  private streams = new Set();

  constructor(
    private time,
    private random,
    private datagrams,
  ) {}

  stall(seconds) {
    this.stalledUntilUs = this.time.nowUs + seconds * 1e6;
  }

  /** Ends every stream. The relay can be left unaware, as when a router forgets the connection. */
  cut({ relayNotices = true } = {}) {
    for (const stream of this.streams) {
      stream.dead = true;
      stream.toClient$.error(new Error('The connection was reset.'));
      if (relayNotices) stream.toRelay$.complete();
    }
    this.streams.clear();
  }

  dial = () => {
    const stream = { dead: false, toClient$: new Subject(), toRelay$: new Subject() };
    this.streams.add(stream);
    const shared = this.datagrams?.carriesStreams;
    const up = shared ? this.overTcp(stream, this.datagrams.up) : this.direction(stream);
    const down = shared ? this.overTcp(stream, this.datagrams.down) : this.direction(stream);
    const end = (carry, incoming$, outgoing$, sizeOf) => {
      const close = () => carry(0, () => outgoing$.complete());
      const abort = () => {
        this.streams.delete(stream);
        carry.reset?.();
        close();
      };
      const send = (message) => {
        if (carry === up) this.sent?.push(message);
        const bytes = shared ? wireBytes(message) : sizeOf(message);
        carry(bytes, () => outgoing$.next(message), STEADY.includes(message.type));
      };
      return { incoming$, close, abort, send, resets: true };
    };
    up(0, () => {
      if (this.accept) this.accept(end(down, stream.toRelay$, stream.toClient$, () => 0));
      else down(0, () => stream.toClient$.error(new Error('Nothing listens there.')));
    });
    return end(up, stream.toClient$, stream.toRelay$, ({ bundle }) =>
      bundle ? mediaBytes(bundle) + this.overheadBytes : 0,
    );
  };

  private overTcp(stream, direction) {
    const flow = new TcpFlow(this.time, this.datagrams, direction);
    const carry = (bytes, deliver) => flow.write(bytes, () => stream.dead || deliver());
    return Object.assign(carry, { reset: () => flow.reset() });
  }

  private direction(stream) {
    const waiting = [];
    let freeUs = 0;
    const pump = () => {
      while (waiting.length > 0 && !stream.dead) {
        const dueUs = Math.max(waiting[0].dueUs, this.stalledUntilUs);
        if (dueUs > this.time.nowUs) return void this.time.at(dueUs, pump);
        waiting.shift().deliver();
      }
    };
    return (bytes, deliver, steady = false) => {
      freeUs = Math.max(freeUs, this.time.nowUs) + (bytes * 8e6) / this.bitsPerSecond;
      const dueUs = freeUs + (this.latencyMs + (steady ? 0 : this.jitterMs * this.random())) * 1000;
      if (waiting.push({ dueUs, deliver }) === 1) this.time.at(dueUs, pump);
    };
  }
}
