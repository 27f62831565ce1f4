// A link that stalls and loses packets, and the three ways in which input crosses it, each with its own retries.
import { ReplaySubject, Subject } from 'rxjs';
import { Downlink } from '../../actors/client/seat/downlink.js';
import { UdpRoutes } from '../../actors/client/uplink/udp-routes.js';
import { every } from '../../model/clock.js';
import { UDP } from '../../model/paths/datagrams.js';
import { seatCodec } from '../../transport/messages.js';
import { parseFrame } from '../../transport/tunnel/frames.js';
import { GatewayClient } from '../../transport/tunnel/gateway-client.js';
import { codedLink, messageLink } from '../../transport/tunnel/message-link.js';
import { Tunnel } from '../../transport/tunnel/tunnel.js';

/** The first wait before a lost packet is sent again. It doubles with each try, as in Linux and in browsers' SCTP. */
const RETRY_MS = { tcp: 200, syn: 1000, sctp: 400 };

const framed = (tunnel) => messageLink(tunnel, () => undefined);

export class StallingLink {
  /** Each is `[from, to]`, in true microseconds. Nothing crosses meanwhile. */
  stalls = [];
  /** Rises with each change of address, which ends every connection unsaid. */
  address = 0;

  /** `accept` takes the relay's end of each stream. */
  constructor({ time, random, clientClock, relayClock }, { latencyMs, jitterMs, loss }, accept) {
    Object.assign(this, { time, random, clientClock, relayClock, latencyMs, jitterMs, loss, accept });
  }

  get passes() {
    const { nowUs } = this.time;
    return (
      !this.stalls.some(([fromUs, toUs]) => nowUs >= fromUs && nowUs < toUs) && this.random() >= this.loss
    );
  }

  /** One direction of a reliable stream: in order, and with only the oldest packet tried again. */
  pipe(retryMs, alive) {
    const { time } = this;
    const waiting = [];
    let lastUs = 0;
    const attempt = (waitMs) => {
      for (; waiting.length > 0 && alive(); waitMs = retryMs) {
        if (!this.passes)
          return void time.at(time.nowUs + 1000 * (waitMs + 2 * this.latencyMs), () => attempt(2 * waitMs));
        lastUs = Math.max(lastUs, time.nowUs + 1000 * (this.latencyMs + this.jitterMs * this.random()));
        time.at(lastUs, waiting.shift());
      }
    };
    return (deliver) => waiting.push(deliver) === 1 && attempt(retryMs);
  }

  /** Calls `opened` with both directions, after the handshakes of TCP, TLS and HTTP. */
  connect(opened) {
    const { address, time } = this;
    const alive = () => address === this.address;
    const [up, down] = [0, 1].map(() => this.pipe(RETRY_MS.tcp, alive));
    const syn = (waitMs) =>
      this.passes
        ? time.at(time.nowUs + 2000 * this.latencyMs, () =>
            up(() => down(() => up(() => down(() => opened(up, down))))),
          )
        : time.at(time.nowUs + 1000 * waitMs, () => syn(2 * waitMs));
    syn(RETRY_MS.syn);
  }

  /** The client's end. What it sends waits for `open`, and an end that is closed still delivers what it holds. */
  stream(open) {
    const toClient$ = new Subject();
    const toRelay$ = new Subject();
    const end = (carry, incoming$, outgoing$) => {
      const close = () => carry(() => outgoing$.complete());
      return { incoming$, send: (message) => carry(() => outgoing$.next(message)), close, abort: close };
    };
    const early = [];
    let carry = (deliver) => early.push(deliver);
    open((up, down) => {
      up(() => this.accept(end(down, toRelay$, toClient$)));
      early.forEach((carry = up));
    });
    return end((deliver) => carry(deliver), toClient$, toRelay$);
  }

  tcp = () => this.stream((opened) => this.connect(opened));

  /** The real tunnels, on sockets that cross this link. */
  gateway() {
    const tunnels = new Map();
    const connect = (url, events) => {
      let open = true;
      let way;
      this.connect((up, down) => {
        if (!open) return;
        way = { up, down: (frame) => down(() => open && events.message(frame)) };
        events.opened();
      });
      const take = (frame) => {
        if (!tunnels.has(url)) {
          const held = { tunnel: new Tunnel(this.relayClock, (bytes) => held.down(bytes)), down: way.down };
          tunnels.set(url, held);
          this.accept(
            codedLink(framed(held.tunnel), seatCodec.encodeRelay, (bytes) =>
              seatCodec.decodeClient(Buffer.from(bytes)),
            ),
          );
        }
        Object.assign(tunnels.get(url), { down: way.down }).tunnel.take(parseFrame(frame));
      };
      return { send: (frame) => way.up(() => take(frame)), close: () => (open = false) };
    };
    const client = new GatewayClient(this.clientClock, { url: 'http://gateway', relay: 'relay', connect });
    return () =>
      codedLink(framed(client.open()), seatCodec.encodeClient, (bytes) =>
        seatCodec.decodeRelay(Buffer.from(bytes)),
      );
  }

  /** A call's UDP connection, whose data channels share one queue. It carries nothing while `udpBlocked`. */
  udp() {
    const downlink = new Downlink(this.clientClock, 'client', undefined);
    const readings$ = new ReplaySubject(1);
    const blocked = () => this.udpBlocked || this.address > 0;
    const shared = Object.create(this, { passes: { get: () => !blocked() && this.passes } });
    const [up, down] = [0, 1].map(() => shared.pipe(RETRY_MS.sctp, () => true));
    const back = {
      takesInput: true,
      receive: () => ({ bundles$: new Subject() }),
      dialSeat: () => this.stream((opened) => opened(up, down)),
    };
    const udp = { open: async () => ({ back, readings$, carry() {}, close() {} }) };
    const env = { clock: this.clientClock, transitions: new Subject() };
    const routes = new UdpRoutes(env, { udp, downlink }, { signal() {}, moved() {} });
    routes.actor.start();
    routes.connected([UDP]);
    let heardUs = this.time.nowUs;
    const read = () => {
      if (shared.passes) heardUs = this.time.nowUs;
      readings$.next({ silentUs: this.time.nowUs - heardUs, roundTripUs: 2000 * this.latencyMs });
    };
    read();
    every(this.clientClock, 100, read);
    return downlink;
  }
}
