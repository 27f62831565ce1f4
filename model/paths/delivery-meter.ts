/**
 * Goal: queueing, rate and loss from the times at which packets left and came, unbent by jitter, stalls or random loss.
 *
 * Jitter spares some packets, and a queue none. So the least delay among the latest packets, less the level at which
 * that stood lately, is the queue, and the two clocks' offset cancels out.
 * While every packet meets a queue the link is busy, and the rate at which they come is what it carries. Two packets
 * that leave back to back stay together in a queue, and come out as far apart as the whole link takes for the second.
 *
 * Limits: it measures a link only while that is full. More room is found by sending more.
 *
 * Rejected: the trend of the delay, as in GCC. It needs a threshold that adapts to jitter, and says nothing
 * of a queue that stands still.
 */
import { SlidingMinimum } from '../basics/sliding-minimum.js';
import { QUEUED_US, type Delivery } from './path.js';

/** A queue counts once it has lasted this long, which is longer than the pause between frames. */
export const QUEUE_SPAN_US = 100_000;
export const RATE_SPAN_US = 400_000;
/** The level without a queue is forgotten after one to two of these, since routes change and clocks drift. */
export const BASE_PERIOD_US = 4_000_000;
const LOSS_MEMORY_US = 10_000_000;
/** A new path counts as having lost one of this many packets. */
const PRIOR_PACKETS = 100;
const BACK_TO_BACK_US = 1000;
/** A link overflows when it has a queue and delivers less than this share of what is sent. */
const OVERFLOW = 0.8;

export interface Outcome {
  bytes: number;
  sentUs: number;
  /** On any one clock. Undefined if the packet was lost. */
  cameUs?: number | undefined;
}

type Arrival = Outcome & { cameUs: number };

const hasCome = (packet: Outcome): packet is Arrival => packet.cameUs !== undefined;
const delayOf = ({ sentUs, cameUs }: Arrival): number => cameUs - sentUs;
const bitsOf = (packets: Outcome[]): number => 8 * packets.reduce((sum, { bytes }) => sum + bytes, 0);
const rateOf = (packets: Outcome[], us: number): number => (bitsOf(packets) * 1e6) / Math.max(1, us);

export const overflows = ({ queueUs, sentBps, arrivedBps }: Delivery): boolean =>
  queueUs > QUEUED_US && arrivedBps < OVERFLOW * sentBps;

export class DeliveryMeter {
  /** In the order of sending, from the last arrival before the rate's span on. */
  private recent: Outcome[] = [];
  private readonly base = new SlidingMinimum(BASE_PERIOD_US);
  private readonly counts = { packets: PRIOR_PACKETS, losses: 1, runs: 1 };
  /** The least delay, averaged over the rate's span. */
  private level: { delayUs: number; atUs: number } | undefined;
  private overflowedUs = -Infinity;
  private counted: Outcome | undefined;

  get loss(): number {
    return this.counts.losses / this.counts.packets;
  }

  get burst(): number {
    return this.counts.losses / this.counts.runs;
  }

  /** Packets are added in the order in which they left. */
  add(packet: Outcome): void {
    this.recent.push(packet);
  }

  /** Undefined while too little has come to say anything. */
  read(): Delivery | undefined {
    const came = this.recent.filter(hasCome);
    const lastUs = came.at(-1)?.cameUs ?? 0;
    const startOf = (spanUs: number): number => came.findLastIndex(({ cameUs }) => lastUs - cameUs >= spanUs);
    const queueFrom = startOf(QUEUE_SPAN_US);
    if (queueFrom < 0) return undefined;
    const leastUs = Math.min(...came.slice(queueFrom).map(delayOf));
    const baseUs = this.baseAfter(leastUs, lastUs);
    const queued = (packet: Arrival): boolean => delayOf(packet) - baseUs > QUEUED_US / 2;
    const rateFrom = Math.max(0, startOf(RATE_SPAN_US));
    const busyFrom = came.findLastIndex((packet) => !queued(packet)) + 1;
    const measured = came.slice(Math.max(rateFrom, busyFrom <= queueFrom ? busyFrom : 0));
    const delivery = {
      queueUs: Math.max(0, leastUs - baseUs),
      ...this.ratesOver(measured),
      linkBps: linkBpsOf(measured, queued),
    };
    const old = this.recent.splice(0, this.recent.indexOf(came[rateFrom]!));
    // What a link drops because too much was sent is cured by sending less, so it must not call for more repair.
    if (overflows(delivery)) this.overflowedUs = came.at(-1)!.sentUs + QUEUE_SPAN_US;
    for (const packet of old) if (packet.sentUs > this.overflowedUs) this.count(packet);
    return delivery;
  }

  private baseAfter(leastUs: number, atUs: number): number {
    const { level = { delayUs: leastUs, atUs } } = this;
    const kept = Math.exp((level.atUs - atUs) / RATE_SPAN_US);
    this.level = { delayUs: kept * level.delayUs + (1 - kept) * leastUs, atUs };
    return this.base.add(this.level.delayUs, atUs);
  }

  private ratesOver(came: Arrival[]): Omit<Delivery, 'queueUs' | 'linkBps'> {
    const first = came[0]!;
    const last = came.at(-1)!;
    const sent = this.recent.slice(this.recent.indexOf(first) + 1, this.recent.indexOf(last) + 1);
    return {
      sentBps: rateOf(sent, last.sentUs - first.sentUs),
      arrivedBps: rateOf(came.slice(1), last.cameUs - first.cameUs),
      recentLoss: 1 - (came.length - 1) / sent.length,
    };
  }

  private count(packet: Outcome): void {
    const { counts, counted = packet } = this;
    const kept = Math.exp((counted.sentUs - packet.sentUs) / LOSS_MEMORY_US);
    const lost = !hasCome(packet);
    counts.packets = kept * counts.packets + 1;
    counts.losses = kept * counts.losses + Number(lost);
    counts.runs = kept * counts.runs + Number(lost && hasCome(counted));
    this.counted = packet;
  }
}

/** Only pairs that met a queue count, since an idle radio link delivers a pair in one batch. */
function linkBpsOf(came: Arrival[], queued: (packet: Arrival) => boolean): number | undefined {
  const seconds: Arrival[] = [];
  let tookUs = 0;
  came.forEach((second, at) => {
    const first = came[at - 1];
    if (!first || !queued(first) || second.sentUs - first.sentUs > BACK_TO_BACK_US) return;
    seconds.push(second);
    tookUs += second.cameUs - first.cameUs;
  });
  return seconds.length > 1 ? rateOf(seconds, tookUs) : undefined;
}
