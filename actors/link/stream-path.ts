/**
 * Goal: keep so little in a stream that dropping happens at the sender, where the newest frame can be chosen.
 *
 * Limits: what is in the socket when a link narrows still has to cross it.
 *
 * Rejected: the socket's own back-pressure, which starts only when seconds of media are queued.
 */
import { NEVER, Subject } from 'rxjs';
import { Allowance } from '../../model/basics/allowance.js';
import type { Clock } from '../../model/clock.js';
import { DeliveryMeter, QUEUE_SPAN_US } from '../../model/paths/delivery-meter.js';
import { MAX_CLIENT_AGE_US, MAX_IN_FLIGHT_BYTES } from '../../model/limits.js';
import { mediaBytes, type Bundle, type Media } from '../../model/media.js';
import { NO_PLAN, type Delivery, type Path, type PathTraits, type SendPlan } from '../../model/paths/path.js';

/** Bytes that framing, HTTP/2, TLS and TCP add to each bundle. */
const OVERHEAD_BYTES = 110;

interface Sent {
  seq: number;
  bytes: number;
  sentUs: number;
  /** Nothing was in flight ahead of it. */
  alone: boolean;
  soundOnly: boolean;
}

/** The path over an ordered stream. It numbers bundles, and measures the link by their acknowledgements. */
export class StreamPath implements Path {
  readonly deliveries$ = new Subject<Delivery>();
  /** A stream gives nothing up. */
  readonly keyWanted$ = NEVER;
  /** The round trip of the stream's pings, which includes any queue that the media keeps standing. */
  pingUs = 0;
  private readonly meter = new DeliveryMeter();
  private readonly spare = new Allowance();
  private plan = NO_PLAN;
  private unacknowledged: Sent[] = [];
  /** The round trip of the latest bundle that met no queue. It includes that bundle's time on the wire. */
  private aloneUs = Infinity;
  /** Of bundles that asked for no acknowledgement. They count with the next bundle that does. */
  private quietBytes = 0;
  private askedUs = -Infinity;
  private seq = 0;

  constructor(
    private readonly clock: Clock,
    private readonly write: (bundle: Bundle) => void,
  ) {}

  /** Each measure of the round trip can only overstate it. */
  get traits(): PathTraits {
    return { loss: 0, burst: 1, roundTripUs: Math.min(this.pingUs, this.aloneUs, MAX_CLIENT_AGE_US) };
  }

  get queuedUs(): number {
    const { unacknowledged } = this;
    if (!unacknowledged[0]) return 0;
    if (unacknowledged.reduce((sum, { bytes }) => sum + bytes, 0) > MAX_IN_FLIGHT_BYTES) return Infinity;
    return this.clock.nowUs() - unacknowledged[0].sentUs - this.traits.roundTripUs;
  }

  get idle(): boolean {
    return this.unacknowledged.length === 0;
  }

  /** Whether a frame or padding is unacknowledged. */
  get holdsBulk(): boolean {
    return this.unacknowledged.some(({ soundOnly }) => !soundOnly);
  }

  send(media: Media, epoch: number): void {
    const spareBytes = this.transmit(media, epoch);
    if (this.plan.fills && spareBytes > 2 * OVERHEAD_BYTES) this.pad(spareBytes - OVERHEAD_BYTES, epoch);
  }

  pad(bytes: number, epoch: number): void {
    this.transmit({ audio: [] }, epoch, new Uint8Array(Math.floor(bytes)));
  }

  follow(plan: SendPlan): void {
    this.plan = plan;
  }

  /** What has been written cannot be taken back. */
  withdraw(): void {}

  /** It covers all earlier bundles too. `cameUs` is on the receiver's clock. */
  acknowledged(seq: number, cameUs: number): void {
    while ((this.unacknowledged[0]?.seq ?? Infinity) <= seq) {
      const { bytes, sentUs, alone } = this.unacknowledged.shift()!;
      this.meter.add({ bytes, sentUs, cameUs });
      if (alone) this.aloneUs = this.clock.nowUs() - sentUs;
    }
    const delivery = this.meter.read();
    // A stream hands on together what waited for a lost packet, so its pairs say nothing of the link.
    if (delivery) this.deliveries$.next({ ...delivery, linkBps: undefined });
  }

  /** The bundles that are in flight will never be acknowledged. */
  forget(): void {
    this.unacknowledged = [];
  }

  /** Returns what is left of the budget, in bytes. */
  private transmit({ video, audio }: Media, epoch: number, padding?: Uint8Array): number {
    const sentUs = this.clock.nowUs();
    const seq = ++this.seq;
    const bytes = mediaBytes({ video, audio, padding }) + OVERHEAD_BYTES;
    const soundOnly = !video && !padding;
    // Each acknowledgement wakes both ends, so sound asks for only as many as show a queue.
    const quiet = soundOnly && sentUs - this.askedUs < QUEUE_SPAN_US / 2;
    this.quietBytes += bytes;
    if (!quiet) {
      this.unacknowledged.push({ seq, bytes: this.quietBytes, sentUs, alone: this.idle, soundOnly });
      this.quietBytes = 0;
      this.askedUs = sentUs;
    }
    // Sound cannot overtake in a stream, so a link that is being filled may hold it up until its queue shows.
    const headroomUs = this.plan.fills ? QUEUE_SPAN_US : 0;
    this.write({ video, audio, padding, seq, epoch, sentUs, quiet, headroomUs });
    return this.spare.spend(bytes, this.plan.budgetBps, sentUs);
  }
}
