// Goal: a stream that shares the link's queue with datagrams, and that loss slows and delays, as it does CUBIC.
// Limits: acknowledgements take the link's latency, but are never queued or lost. There is no handshake.

const SEGMENT_BYTES = 1448;
const HEADER_BYTES = 52;
const FIRST_WINDOW = 10;
/** CUBIC's constants, from RFC 9438. */
const BETA = 0.7;
const C = 0.4;
const RENO_GROWTH = (3 * (1 - BETA)) / (1 + BETA);
/** Linux's least timeout, which a segment waits for when its second copy is lost too. */
const TIMEOUT_US = 200_000;

/** One direction of a TCP connection over `Datagrams`. */
export class TcpFlow {
  private unsent = [];
  /** Sent, and not yet given to the reader. */
  private unread = [];
  private inFlight = 0;
  private window = FIRST_WINDOW;
  /** The time of the last loss, the window before it, and the window that Reno would have now. */
  private cut;

  constructor(
    private time,
    private link,
    private direction,
  ) {}

  write(bytes, deliver) {
    let left = bytes;
    for (; left > SEGMENT_BYTES; left -= SEGMENT_BYTES) this.unsent.push({ bytes: SEGMENT_BYTES });
    // Small messages that wait for the window share a segment.
    const last = this.unsent.at(-1);
    if (last?.delivers && !last.losses && last.bytes + left <= SEGMENT_BYTES) {
      last.bytes += left;
      last.delivers.push(deliver);
    } else this.unsent.push({ bytes: left, delivers: [deliver] });
    this.fill();
  }

  /** Forgets all that is on its way, as a reset does. */
  reset() {
    this.unsent = [];
    this.unread = [];
  }

  private fill() {
    while (this.unsent.length > 0 && this.inFlight < this.window) this.send(this.unsent.shift());
  }

  private send(segment) {
    const { time, link } = this;
    const sentUs = time.nowUs;
    if (!segment.losses) this.unread.push(segment);
    this.inFlight++;
    const arrive = () => {
      if (segment.arrived) return;
      segment.arrived = true;
      while (this.unread[0]?.arrived) this.unread.shift().delivers?.forEach((deliver) => deliver());
      time.at(time.nowUs + 1000 * link.latencyMs, () => this.acknowledged());
    };
    if (this.direction(segment.bytes + HEADER_BYTES, arrive)) return;
    segment.losses = (segment.losses ?? 0) + 1;
    // The sender learns of it a quarter of a round trip after the segments behind it are acknowledged.
    const noticedUs = Math.max(sentUs, this.direction.freeUs()) + 2500 * link.latencyMs;
    time.at(noticedUs + TIMEOUT_US * Math.max(0, segment.losses - 2), () => this.lost(segment, sentUs));
  }

  private acknowledged() {
    const { cut } = this;
    const windowIsUsed = this.inFlight-- >= (cut ? this.window - 1 : this.window / 2);
    if (windowIsUsed && !cut) this.window++;
    if (windowIsUsed && cut) {
      const seconds = (this.time.nowUs - cut.atUs) / 1e6 - Math.cbrt((cut.window * (1 - BETA)) / C);
      cut.reno += RENO_GROWTH / this.window;
      const target = Math.min(1.5 * this.window, cut.window + C * seconds ** 3);
      this.window = Math.max(cut.reno, this.window + Math.max(0, target - this.window) / this.window);
    }
    this.fill();
  }

  private lost(segment, sentUs) {
    this.inFlight--;
    if (sentUs > (this.cut?.atUs ?? -Infinity)) {
      const window = Math.max(2, BETA * this.window);
      this.cut = { atUs: this.time.nowUs, window: this.window, reno: window };
      this.window = window;
    }
    if (this.unread.includes(segment)) this.send(segment);
    this.fill();
  }
}
