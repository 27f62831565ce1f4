import { ReplaySubject, Subject } from 'rxjs';
import { clientEnd, relayEnd } from '../../transport/webrtc/bundles/ends.js';
import { WIRE_BYTES } from '../../transport/webrtc/bundles/packets.js';
import { Replay } from './traces.js';

/** ICE and DTLS. */
const HANDSHAKE_TRIPS = 4;
const SEGMENT_BYTES = 1500;

/** Packets on a link that delays, queues and loses them. Farcam's real sender and receiver run on it. */
export class Datagrams {
  latencyMs = 1;
  jitterMs = 0;
  /** The share of packets that are lost, and the mean length of a run of losses. */
  loss = 0;
  burst = 1;
  /** The share of packets that are overtaken by later ones, and the share that come twice. */
  reordering = 0;
  doubling = 0;
  /** Towards the relay. */
  bitsPerSecond = Infinity;
  /** Towards the client. */
  downBps = Infinity;
  queueMs = 100;
  /** `{ up, down }` from traces.ts, in place of both rates. Each direction starts with its next packet. */
  trace;
  /** Whether new streams cross this link too, as TCP. Otherwise each has a lossless link of its own. */
  carriesStreams = false;
  blocked = false;
  /** Every packet that a client has sent, if this is set to a list. */
  sent;
  /** Bytes that have reached the relay, and `back` those that have reached the client. */
  carried = { call: 0, download: 0, back: 0 };
  /** Both ends of each connection that has been offered. */
  connections = [];
  up = this.direction('up', () => this.bitsPerSecond);
  down = this.direction('down', () => this.downBps);

  constructor(
    private time,
    private random,
  ) {}

  dialer(clock) {
    const open = async () => {
      const { client } = this.connect();
      const sdp = String(this.connections.length - 1);
      return clientEnd(clock, client, { sdp, accept: () => this.shakeHands(this.connections[sdp]) });
    };
    return { open };
  }

  answerer = (clock) => async (sdp, playout, downlink) => ({
    sdp,
    ...relayEnd(clock, this.connections[sdp].relay, playout, downlink),
  });

  /** A transfer that fills the queue until it loses a packet, as TCP does. Returns a function to end it. */
  download(direction = this.up) {
    const flow = { window: 10, threshold: Infinity, inFlight: 0, cutUs: -Infinity, ended: false };
    const later = (act) => this.time.at(this.time.nowUs + this.latencyMs * 1000, act);
    const fill = () => {
      for (; !flow.ended && flow.inFlight < flow.window; flow.inFlight++) {
        const sentUs = this.time.nowUs;
        const settle = (came) => {
          flow.inFlight--;
          if (came) flow.window += flow.window < flow.threshold ? 1 : 1 / flow.window;
          else if (sentUs > flow.cutUs) {
            flow.threshold = flow.window = Math.max(2, 0.7 * flow.window);
            flow.cutUs = this.time.nowUs;
          }
          fill();
        };
        const arrive = () => {
          this.carried.download += SEGMENT_BYTES;
          later(() => settle(true));
        };
        if (!direction(SEGMENT_BYTES, arrive))
          this.time.at(sentUs + (2 * this.latencyMs + this.queueMs) * 1000, () => settle(false));
      }
    };
    fill();
    return () => (flow.ended = true);
  }

  private connect() {
    const end = (carry, other) => {
      const pipe = { opened$: new ReplaySubject(1), incoming$: new Subject(), closed: false };
      pipe.send = (packet) => {
        if (carry === this.up) this.sent?.push(packet);
        if (this.blocked || pipe.closed) return;
        const bytes = packet.length + WIRE_BYTES;
        carry(bytes, () => {
          this.carried[carry === this.up ? 'call' : 'back'] += bytes;
          other().incoming$.next(packet);
        });
      };
      pipe.close = () => {
        if (pipe.closed) return;
        pipe.closed = true;
        pipe.incoming$.complete();
        pipe.opened$.complete();
      };
      return pipe;
    };
    const connection = {
      client: end(this.up, () => connection.relay),
      relay: end(this.down, () => connection.client),
    };
    this.connections.push(connection);
    return connection;
  }

  private shakeHands(connection) {
    this.time.at(this.time.nowUs + HANDSHAKE_TRIPS * 2000 * this.latencyMs, () => {
      if (connection.client.closed) return;
      if (this.blocked) return this.time.at(this.time.nowUs + 500_000, () => this.shakeHands(connection));
      connection.relay.opened$.next();
      connection.client.opened$.next();
    });
  }

  /** Its function returns whether the packet will arrive. */
  private direction(name, rate) {
    const way = { freeUs: 0, dueUs: 0, losing: false, lostUs: 0, wanderUs: 0, redrawUs: 0 };
    const loses = (nowUs) => {
      const { loss, burst } = this;
      if (burst <= 1) return this.random() < loss;
      const inRun = way.losing && nowUs - way.lostUs < 20_000;
      way.losing = this.random() < (inRun ? 1 - 1 / burst : loss / burst / (1 - loss));
      if (way.losing) way.lostUs = nowUs;
      return way.losing;
    };
    const cross = (nowUs, bytes) => {
      const timesMs = this.trace?.[name];
      if (!timesMs) return Math.max(way.freeUs, nowUs) + (bytes * 8e6) / rate();
      if (way.replay?.timesMs !== timesMs) way.replay = new Replay(timesMs, Math.max(way.freeUs, nowUs));
      return way.replay.cross(nowUs, bytes);
    };
    const carry = (bytes, deliver) => {
      const { nowUs } = this.time;
      if (way.freeUs - nowUs > this.queueMs * 1000) return false;
      way.freeUs = cross(nowUs, bytes);
      if (loses(nowUs)) return false;
      if (nowUs >= way.redrawUs) {
        way.wanderUs = this.jitterMs * 1000 * this.random();
        way.redrawUs = nowUs + 20_000;
      }
      way.dueUs = Math.max(way.dueUs, way.freeUs + this.latencyMs * 1000 + way.wanderUs);
      this.time.at(way.dueUs + (this.random() < this.reordering ? 5000 : 0), deliver);
      if (this.random() < this.doubling) this.time.at(way.dueUs + 1000, deliver);
      return true;
    };
    return Object.assign(carry, { freeUs: () => way.freeUs });
  }
}
