// The sending end of Farcam's own payload: bundles in, packets out, and readings from the receiver's reports.
import { Subject } from 'rxjs';
import { every, type Clock } from '../../../model/clock.js';
import type { DatagramPipe, PathReading } from '../../../model/paths/datagrams.js';
import { DeliveryMeter } from '../../../model/paths/delivery-meter.js';
import { MAX_AGE_US } from '../../../model/limits.js';
import { audioEndUs, type Bundle, type Media } from '../../../model/media.js';
import {
  NO_PLAN,
  type Delivery,
  type Path,
  type PathTraits,
  type SendPlan,
} from '../../../model/paths/path.js';
import { Allowance } from '../../../model/basics/allowance.js';
import { TokenBucket } from '../../../model/basics/token-bucket.js';
import { codec } from '../../messages.js';
import { unwrap } from '../rtp.js';
import { FrameSender, type Wire } from './frame-sender.js';
import { MAX_BODY_BYTES, wireBytes, writeDatagram } from './packets.js';
import { parseReport, REPORT_MS } from './report.js';
import { SentPackets } from './sent-packets.js';
import { SoundSender } from './sound-sender.js';

const TICK_US = REPORT_MS * 1000;
/** After this long without a packet, an empty one tests the path and shows up a lost last piece. */
const IDLE_US = 40_000;
/** A packet's confirmation may be this much later than the round trip, through jitter and lost reports. */
const CONFIRMATION_US = 3 * TICK_US;
/** A receiver sends forty a second, which a stall may bunch. Reading one costs far more than ignoring it. */
const MAX_REPORTS_PER_SECOND = 200;

export class BundleRoute implements Path {
  readonly path = this;
  readonly readings$ = new Subject<PathReading>();
  readonly deliveries$ = new Subject<Delivery>();
  readonly keyWanted$ = new Subject<void>();
  private readonly sent = new SentPackets();
  private readonly meter = new DeliveryMeter();
  private readonly reports = new TokenBucket({
    perSecond: MAX_REPORTS_PER_SECOND,
    burst: MAX_REPORTS_PER_SECOND,
  });
  private readonly frames: FrameSender;
  private readonly sound: SoundSender;
  private plan = NO_PLAN;
  private readonly spare = new Allowance();
  private sentUs = -Infinity;
  private sentBps = 0;
  private reportedUs = -Infinity;
  /** Counted in ticks, so that a stall of this computer is not taken for a silent relay. */
  private silentUs = Infinity;
  private delayUs = MAX_AGE_US;
  private repairs = 0;
  private stopTicking = (): void => {};

  constructor(
    private readonly clock: Clock,
    private readonly pipe: DatagramPipe,
  ) {
    const wire: Wire = { transmit: (packet) => this.transmit(packet), spareBytes: () => this.spend(0) };
    this.frames = new FrameSender(clock, wire, () => this.keyWanted$.next());
    this.sound = new SoundSender(clock, wire);
    pipe.incoming$.subscribe((bytes) => this.take(bytes));
    pipe.opened$.subscribe({
      next: () => (this.stopTicking = every(clock, REPORT_MS, () => this.tick())),
      complete: () => this.close(),
    });
  }

  get traits(): PathTraits {
    return { loss: this.meter.loss, burst: this.meter.burst, roundTripUs: this.sent.roundTripUs };
  }

  get queuedUs(): number {
    const nowUs = this.clock.nowUs();
    const { oldestUs = nowUs, roundTripUs } = this.sent;
    return Math.max(0, nowUs - oldestUs - roundTripUs - CONFIRMATION_US) + this.frames.waitedUs;
  }

  carry(on: boolean): void {
    if (on) return;
    this.withdraw('video');
    this.withdraw('audio');
  }

  follow(plan: SendPlan): void {
    this.plan = plan;
    this.frames.follow(plan);
  }

  send({ video, audio }: Media, epoch: number): void {
    const bundle = {
      video,
      audio,
      seq: 0,
      epoch,
      sentUs: this.clock.nowUs(),
      headroomUs: this.copiesUs.at(-1),
    };
    if (audio.length > 0) this.sendSound({ ...bundle, video: undefined });
    if (!video) return;
    const message = codec.encodeClient({ type: 'bundle', bundle: { ...bundle, audio: [] } });
    this.frames.send(message, { key: video.key ?? true, capturedUs: video.capturedUs });
  }

  withdraw(kind: 'video' | 'audio'): void {
    if (kind === 'video') this.frames.giveUp();
    else this.sound.withdraw();
  }

  close(): void {
    this.stopTicking();
    this.keyWanted$.complete();
    this.deliveries$.complete();
    this.carry(false);
    this.readings$.complete();
    this.pipe.close();
  }

  private get copiesUs(): readonly number[] {
    return this.plan.protection?.soundCopiesUs ?? [];
  }

  /** Each packet of sound stands alone, so a bundle that does not fit one is halved. */
  private sendSound(bundle: Bundle): void {
    const { audio } = bundle;
    const message = codec.encodeClient({ type: 'bundle', bundle });
    if (message.length <= MAX_BODY_BYTES)
      return this.sound.send(message, audioEndUs(audio.at(-1)!), this.copiesUs);
    const half = audio.length >> 1;
    if (half === 0) throw new Error('Only compressed sound can be sent over UDP.');
    this.sendSound({ ...bundle, audio: audio.slice(0, half) });
    this.sendSound({ ...bundle, audio: audio.slice(half) });
  }

  private transmit({ kind, number, body, span = 0 }: Parameters<Wire['transmit']>[0]): number {
    const { floor, end } = this.frames;
    const bytes = wireBytes(body);
    this.sentUs = this.clock.nowUs();
    const sequence = this.sent.add(bytes, this.sentUs);
    this.spend(bytes);
    this.pipe.send(writeDatagram({ kind, sequence, number, floor, end, span, body }));
    return sequence;
  }

  /** Returns what is left. */
  private spend(bytes: number): number {
    return this.spare.spend(bytes, this.plan.budgetBps, this.clock.nowUs());
  }

  private take(bytes: Uint8Array): void {
    const { meter, sent } = this;
    const nowUs = this.clock.nowUs();
    const before = sent.highest;
    const report = parseReport(bytes);
    const settled = report && this.reports.take(nowUs) && sent.settle(report, nowUs);
    if (!settled) return;
    for (const packet of settled) meter.add(packet);
    if (sent.highest > before) this.silentUs = 0;
    this.reportedUs = nowUs;
    this.delayUs = report.delayUs;
    this.repairs = unwrap(report.repairs, this.repairs, 16);
    const arrivalUs = nowUs + sent.roundTripUs / 2;
    this.sound.resend(report.missingSound, sent.highest, arrivalUs - this.delayUs);
    this.frames.confirm(report.floor);
    // A report shows what the relay lacked half a round trip ago, so only one that lacks something ends the wait.
    if (report.missingPieces.length > 0) this.frames.expire(arrivalUs, this.delayUs);
    this.frames.resend(report.missingPieces, sent.highest);
    const delivery = sent.highest > before ? meter.read() : undefined;
    if (!delivery) return;
    this.sentBps = delivery.sentBps;
    this.deliveries$.next(delivery);
  }

  private tick(): void {
    const { meter, sent, silentUs, repairs } = this;
    const nowUs = this.clock.nowUs();
    if (nowUs - this.sentUs >= IDLE_US)
      this.transmit({ kind: 'keep-alive', number: 0, body: new Uint8Array() });
    this.silentUs += TICK_US;
    this.readings$.next({
      silentUs,
      responsive: nowUs - this.reportedUs < 1.5 * TICK_US,
      roundTripUs: sent.roundTripUs,
      loss: meter.loss,
      repairs,
      bitsPerSecond: this.sentBps,
    });
  }
}
