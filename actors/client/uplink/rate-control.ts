import { isLocal, PassthroughJudge, type Fit } from '../../../machines/client/passthrough-judge.js';
import { rateMachine } from '../../../machines/client/rate.js';
import { START_BPS, USED } from '../../../machines/link/bandwidth-estimator.js';
import type { Load } from '../../../machines/link/protection.js';
import type { Quality } from '../../../machines/link/quality-ladder.js';
import { OPUS_BITS_PER_SECOND, type Compression, type VideoCodec } from '../../../model/codecs.js';
import { MAX_AGE_US } from '../../../model/limits.js';
import { formatMode, PCM_BITS_PER_SECOND, type Packet, type VideoMode } from '../../../model/media.js';
import type { Path } from '../../../model/paths/path.js';
import { Budget } from '../../link/budget.js';
import type { StreamPath } from '../../link/stream-path.js';
import { SlidingWindow } from '../../runtime/sliding-window.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';
import { PictureChoice } from './picture-choice.js';

/** What the rate depends on besides the link. */
export interface RateSurroundings {
  /** The path that media takes now. */
  path(): Path | undefined;
  stream(): StreamPath | undefined;
  /** Whether either end's event loop is short of CPU. */
  shortOfCpu(): boolean;
  /** Whether the relay has just reported by UDP. */
  responsive(): boolean;
}

/** Decides how the camera and the microphone are sent: as they were captured, or compressed within the budget. */
export class RateControl {
  readonly actor;
  readonly budget: Budget;
  readonly picture: PictureChoice;
  readonly judge = new PassthroughJudge();
  opus = false;
  private passes = true;
  private fit: Fit | undefined;
  /** Whether a frame has been sent since the link was last tried. */
  private sentFrame = false;
  /** The bytes of the last second's frames, as captured and as compressed. */
  private readonly plain = new SlidingWindow(MAX_AGE_US);
  private readonly coded = new SlidingWindow(MAX_AGE_US);

  constructor(
    private readonly env: StageEnv,
    private readonly around: RateSurroundings,
  ) {
    const actor = (this.actor = createStageActor(rateMachine, undefined, env));
    const picture = (this.picture = new PictureChoice(env));
    const budget = (this.budget = new Budget(env, {
      load: () => this.load,
      fills: () => this.filming && !around.shortOfCpu(),
      spent: (videoBps) => {
        picture.spend(videoBps);
        // A new shape costs a key frame, so it waits for what a probe or a doubted cut will show.
        if (!this.budget.tentative) picture.reshape(!around.shortOfCpu());
      },
    }));
    actor.on('try-link', () => (this.sentFrame = false));
    actor.on('pass', () => {
      budget.stop();
      picture.rest();
    });
    actor.on('aim-higher', () => this.moved());
    actor.on('compress', () => this.moved(this.local ? Infinity : START_BPS));
    // A stream that is stuck says nothing of the link but that it has narrowed.
    actor.on('give-up', () => this.moved(USED.draining * (this.judge.carriedBps ?? 0)));
    // A new state may have an answer to the same fit.
    actor.subscribe(() => (this.fit = undefined));
  }

  /** Undefined in passthrough. */
  get quality(): Quality | undefined {
    return this.compressed ? this.picture.quality : undefined;
  }

  get compressed(): boolean {
    return this.actor.getSnapshot().hasTag('compressed');
  }

  /** Whether only one frame at a time may be in flight. */
  get proving(): boolean {
    return this.actor.getSnapshot().hasTag('proving');
  }

  /** Whether padding is testing the stream for passthrough. */
  get trying(): boolean {
    return this.actor.getSnapshot().hasTag('trying');
  }

  start(): void {
    for (const { actor } of [this.budget, this.picture.encoder, this]) actor.start();
  }

  close(): void {
    this.picture.encoder.close();
    this.budget.close();
    this.actor.stop();
  }

  /** `fresh` is true for a new stream. Returns false if the relay takes nothing that can be sent from here. */
  agree(
    compression: Compression | undefined,
    taken: readonly string[],
    mode: VideoMode,
    fresh: boolean,
  ): boolean {
    // Every relay takes JPEG, so none lists it.
    const common = compression?.offered.filter((codec) => codec === 'mjpeg' || taken.includes(codec)) ?? [];
    const codec = common.find((each): each is VideoCodec => each !== 'opus');
    const passes = (this.passes = compression?.passes ?? true);
    if (!codec && !passes) return false;
    this.opus = common.includes('opus');
    Object.assign(this.picture, { mode }, codec && { codec });
    if (fresh) this.moved();
    this.actor.send({ type: 'AGREED', compresses: codec !== undefined, passes, local: this.local, fresh });
    return true;
  }

  /** Media takes another path from now on. */
  moved(budgetBps?: number): void {
    const path = this.around.path();
    if (path && this.compressed) this.budget.use(path, budgetBps);
    else this.budget.stop();
  }

  /** Whether this frame is one of those to send. */
  admits({ data, capturedUs }: Packet): boolean {
    this.plain.add(this.env.clock.nowUs(), data.length);
    return !this.compressed || this.picture.admits(capturedUs);
  }

  noteSent({ data }: Packet): void {
    this.sentFrame = true;
    if (this.compressed) this.coded.add(this.env.clock.nowUs(), data.length);
  }

  /** Tells the machine if the link's fitness for passthrough has changed. */
  review(): void {
    const stream = this.around.stream();
    if (!stream || !this.passes) return;
    const fit = this.compressed ? this.fitByBudget() : this.fitByFrames(stream);
    if (fit === this.fit) return;
    const before = this.actor.getSnapshot();
    this.actor.send({ type: fit });
    if (this.actor.getSnapshot() === before) this.fit = fit;
  }

  status() {
    const { quality } = this;
    return {
      video_codec: quality?.codec ?? 'mjpeg',
      audio_codec: quality && this.opus ? 'opus' : 'pcm',
      quality_step: quality?.rung ?? 'passthrough',
      sent_mode: quality ? formatMode(quality) : null,
      coded_kbps: quality ? Math.round((8 * this.coded.sum(this.env.clock.nowUs())) / 1000) : null,
      video_kbps: quality ? Math.round(quality.bitsPerSecond / 1000) : null,
    };
  }

  private get filming(): boolean {
    return !this.plain.isEmpty(this.env.clock.nowUs());
  }

  private get local(): boolean {
    const path = this.around.path();
    return path !== undefined && isLocal(path.traits);
  }

  private get plainBps(): number {
    return 8 * (this.plain.mean(this.env.clock.nowUs()) ?? 0) * this.picture.mode.fps + PCM_BITS_PER_SECOND;
  }

  private get load(): Load {
    const { best, quality } = this.picture;
    return {
      soundBps: this.opus ? OPUS_BITS_PER_SECOND : PCM_BITS_PER_SECOND,
      // Passthrough must leave room for a queue to drain.
      pictureBps: Math.max(best.bitsPerSecond, this.trying ? this.plainBps / USED.draining : 0),
      fps: quality.fps,
    };
  }

  private fitByBudget(): Fit {
    const { budget } = this;
    if (this.trying) return budget.limited ? 'narrow' : budget.atCeiling ? 'carried' : 'promising';
    return this.filming && budget.atCeiling && this.local ? 'promising' : 'narrow';
  }

  private fitByFrames({ queuedUs, holdsBulk }: StreamPath): Fit {
    return this.judge.judge({
      queuedUs,
      plainBps: this.plainBps,
      shortOfCpu: this.around.shortOfCpu(),
      responsive: this.around.responsive(),
      tried: !this.proving || (this.sentFrame && !holdsBulk),
      nowUs: this.env.clock.nowUs(),
    });
  }
}
