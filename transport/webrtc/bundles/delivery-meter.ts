/**
 * Goal: queueing, rate and loss from the relay's reports, in a way that neither jitter nor random loss bends.
 *
 * A packet's one-way delay, less the least that was seen, is its time in queues. The two clocks' offset
 * cancels out, and so does whatever happens on the way back.
 *
 * Limits: the least delay may rise only as fast as clocks drift. After a change of route it must be rebased.
 *
 * Rejected: the trend of the delay, as in GCC. It needs a threshold that adapts to jitter, and says nothing
 * of a queue that stands still.
 */
import type { Delivery, InFlight } from '../../../model/datagrams.js';
import { SlidingMinimum } from '../../../model/basics/sliding-minimum.js';
import { unwrap } from '../rtp.js';
import { PacketPairs } from './packet-pairs.js';
import type { Report } from './report.js';

/** Longer than the pause between frames, and than most bursts of jitter. */
const QUEUE_SPAN_US = 150_000;
const RATE_SPAN_US = 400_000;
/**
 * A link has collapsed when, behind such a queue and over this span, it carries less than this share of what is sent.
 * Where no pair shows that, it takes this many packets.
 */
const COLLAPSE = { queueUs: 50_000, share: 0.5, spanUs: 80_000, packets: 16 };
/** The share of its rate at which a stream arrives, below which a link with a queue is overflowing. */
const OVERFLOW = 0.75;
/** The link's rate is taken from at least this many pairs, within this span, that met this much queue. */
const PAIRS = { least: 3, spanUs: 2_000_000, queueUs: 15_000 };
/** Twice the error of a poor crystal. */
const DRIFT = 0.0002;
/** Losses fade with this many packets, or with this time on a path that sends few. */
const MEMORY = { packets: 4000, us: 15_000_000 };
/** Until it has been measured, a path is taken to lose one packet in a hundred. */
const PRIOR = { packets: 100, losses: 1, runs: 1 };
/** A packet may be overtaken by this many without counting as lost. */
const REORDERING = 2;
const MAX_UNREPORTED = 4096;

interface Sent {
  bytes: number;
  sentUs: number;
  /** On the relay's clock. */
  cameUs?: number | undefined;
}

type Arrived = Sent & { cameUs: number };

const hasCome = (packet: Sent): packet is Arrived => packet.cameUs !== undefined;
const bitsOf = (packets: Sent[]): number => 8 * packets.reduce((sum, { bytes }) => sum + bytes, 0);
const rateOf = (came: Arrived[]): number =>
  (bitsOf(came.slice(1)) * 1e6) / Math.max(1, came.at(-1)!.cameUs - came[0]!.cameUs);

export class DeliveryMeter {
  /** The sequence number of the next packet. */
  sequence = 0;
  /** The highest that the relay has had. */
  highest = -1;
  roundTripUs = 0;
  private unreported: Sent[] = [];
  private recent: Sent[] = [];
  private relayUs: number | undefined;
  private base = { delayUs: Infinity, atUs: 0 };
  private readonly quickestTrip = new SlidingMinimum(500_000);
  private counts = { ...PRIOR };
  /** The counts as they stood a moment ago, the older first. */
  private marks: { counts: typeof PRIOR; atUs: number }[] = [];
  /** When the last collapse began, and when it was last seen. On the relay's clock. */
  private collapsed = { fromUs: -Infinity, seenUs: -Infinity };
  private readonly pairs = new PacketPairs();

  get loss(): number {
    return this.counts.losses / this.counts.packets;
  }

  /** Returns the packet's sequence number. */
  sent(bytes: number, sentUs: number): number {
    if (this.unreported.push({ bytes, sentUs }) > MAX_UNREPORTED) this.unreported.shift();
    return this.sequence++;
  }

  /** False for a report that a later one has overtaken, or that names packets that were never sent. */
  take(report: Report, nowUs: number): boolean {
    const highest = unwrap(report.highest, this.sequence, 16);
    const relayUs = unwrap(report.atUs, this.relayUs ?? report.atUs, 32);
    if (highest < this.highest || highest >= this.sequence) return false;
    this.highest = highest;
    this.relayUs = relayUs;
    const firstListed = highest - report.agesUs.length + 1;
    for (let number = this.sequence - this.unreported.length; number <= highest; number++) {
      const ageUs = report.agesUs[number - firstListed];
      if (ageUs === undefined && highest - number <= REORDERING) break;
      const packet = this.unreported.shift()!;
      // Every report on it was lost, which says nothing about the packet.
      if (number < firstListed) continue;
      if (ageUs !== undefined) {
        packet.cameUs = relayUs - ageUs;
        this.roundTripUs = this.quickestTrip.add(Math.max(0, nowUs - packet.sentUs - ageUs), nowUs);
      }
      this.count(packet);
    }
    return true;
  }

  inFlight(nowUs: number): InFlight {
    const { unreported } = this;
    const oldest = unreported[Math.max(0, unreported.length - (this.sequence - 1 - this.highest))];
    // Packets are small and many, so only their age is a fair limit.
    return { count: 0, bytes: 0, ageUs: nowUs - (oldest?.sentUs ?? nowUs) };
  }

  rebase(): void {
    this.base.delayUs = Infinity;
  }

  /** Undefined while too little has arrived to say anything. */
  read(): Delivery | undefined {
    const { recent, pairs } = this;
    const came = recent.filter(hasCome);
    const first = came[0];
    const last = came.at(-1);
    if (!first || !last || last.sentUs - first.sentUs < QUEUE_SPAN_US || last.cameUs <= first.cameUs)
      return undefined;
    const sentBps = (bitsOf(this.between(first, last)) * 1e6) / (last.sentUs - first.sentUs);
    const collapse = this.collapse(came, sentBps);
    if (collapse) pairs.forget();
    const link = collapse ?? this.usual(came);
    this.keepRandomLoss(link.queueUs > COLLAPSE.queueUs && link.arrivedBps < OVERFLOW * sentBps, last.sentUs);
    return {
      queueUs: link.queueUs,
      arrivedBps: link.arrivedBps,
      sentBps,
      recentLoss: 1 - came.length / recent.length,
      linkBps: pairs.bitsPerSecond(last.sentUs - PAIRS.spanUs, PAIRS.least),
      loss: this.loss,
      burst: this.counts.losses / this.counts.runs,
      roundTripUs: this.roundTripUs,
    };
  }

  private queueUs({ sentUs, cameUs }: Arrived): number {
    return Math.max(0, cameUs - sentUs - this.base.delayUs);
  }

  /** What came before a collapse crossed a link that is no longer there. */
  private usual(all: Arrived[]): Pick<Delivery, 'queueUs' | 'arrivedBps'> {
    const { fromUs, seenUs } = this.collapsed;
    const came = all.filter(({ cameUs }, at) => cameUs > fromUs || at >= all.length - 2);
    const last = came.at(-1)!;
    const latest = came.filter(
      ({ sentUs, cameUs }) =>
        last.sentUs - sentUs <= QUEUE_SPAN_US && cameUs >= Math.min(seenUs, last.cameUs),
    );
    return { queueUs: Math.min(...latest.map((each) => this.queueUs(each))), arrivedBps: rateOf(came) };
  }

  /** A link that has fallen far shows in the last few arrivals, well before the usual spans have passed. */
  private collapse(came: Arrived[], sentBps: number): Pick<Delivery, 'queueUs' | 'arrivedBps'> | undefined {
    const last = came.at(-1)!;
    const queueUs = this.queueUs(last);
    const from = came.findLastIndex(({ cameUs }) => last.cameUs - cameUs >= COLLAPSE.spanUs);
    const first = came[from];
    if (queueUs < COLLAPSE.queueUs || !first) return undefined;
    const arrivedBps = rateOf(came.slice(from));
    // Another flow's burst looks the same, but leaves the pairs together.
    const linkBps = this.pairs.bitsPerSecond(first.sentUs - 1, 1);
    const sent = this.between(first, last);
    const fallen =
      linkBps === undefined
        ? sent.length >= COLLAPSE.packets && came.length - 1 - from < COLLAPSE.share * sent.length
        : Math.max(linkBps, arrivedBps) < COLLAPSE.share * sentBps;
    if (!fallen) return undefined;
    this.collapsed = { fromUs: first.cameUs, seenUs: last.cameUs };
    return { queueUs, arrivedBps };
  }

  /** What was sent after `first`, up to `last`. */
  private between(first: Sent, last: Sent): Sent[] {
    const { recent } = this;
    return recent.slice(recent.indexOf(first) + 1, recent.indexOf(last) + 1);
  }

  /** What a link drops because too much was sent is cured by sending less, so it must not call for more repair. */
  private keepRandomLoss(overflowing: boolean, nowUs: number): void {
    const { marks } = this;
    if (overflowing) {
      this.counts = { ...(marks[0]?.counts ?? PRIOR) };
      marks.splice(1);
    } else if (nowUs - (marks.at(-1)?.atUs ?? -Infinity) > RATE_SPAN_US) {
      this.marks = [...marks, { counts: { ...this.counts }, atUs: nowUs }].slice(-2);
    }
  }

  private count(packet: Sent): void {
    const { recent, counts, base } = this;
    const { sentUs, cameUs } = packet;
    const before = recent.at(-1);
    const fading = Math.min(
      0.5,
      Math.max(1 / MEMORY.packets, (sentUs - (before?.sentUs ?? sentUs)) / MEMORY.us),
    );
    const lost = cameUs === undefined;
    counts.packets = counts.packets * (1 - fading) + 1;
    counts.losses = counts.losses * (1 - fading) + Number(lost);
    counts.runs = counts.runs * (1 - fading) + Number(lost && (!before || before.cameUs !== undefined));
    if (hasCome(packet) && before && hasCome(before) && this.queueUs(before) > PAIRS.queueUs)
      this.pairs.add(before, packet);
    if (!lost) {
      const delayUs = Math.min(cameUs - sentUs, base.delayUs + DRIFT * (sentUs - base.atUs));
      this.base = { delayUs, atUs: sentUs };
    }
    recent.push(packet);
    while (sentUs - recent[0]!.sentUs > RATE_SPAN_US) recent.shift();
  }
}
