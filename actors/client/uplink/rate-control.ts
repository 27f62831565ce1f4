import type { LinkReading } from '../../../machines/client/link-meter.js';
import { fullVideoBps, soundBps, type Quality } from '../../../machines/client/quality-ladder.js';
import { headroomOf, NEAR_US, rateMachine, wantedQuality } from '../../../machines/client/rate.js';
import { FrameRateLimiter } from '../../../media/picture/frame-rate-limiter.js';
import type { Compression, VideoCodec } from '../../../model/codecs.js';
import type { PictureLimit } from '../../../model/datagrams.js';
import { formatMode, type Packet, type VideoMode } from '../../../model/media.js';
import { FrameBudget } from '../../link/frame-budget.js';
import { SlidingWindow } from '../../runtime/sliding-window.js';
import { createStageActor, type StageEnv } from '../../runtime/stage.js';

/** Padding that could not be sent in this time is forgotten, so that it never leaves in a burst. */
const PADDING_SPAN_US = 40_000;
const LEAST_PADDING_BYTES = 200;
const CODED_SPAN_US = 1_000_000;

/** A moving average over about the last ten values. */
const smoothed = (mean: number | undefined, value: number): number =>
  mean === undefined ? value : 0.9 * mean + 0.1 * value;

/** Feeds media sizes to the rate machine, and turns its decisions into frames to keep and padding to add. */
export class RateControl {
  readonly actor;
  readonly encoder: FrameBudget;
  private limiter: { fps: number; limiter: FrameRateLimiter } | undefined;
  /** Bytes of a usual frame, as captured and as compressed. */
  private plainBytes: number | undefined;
  private codedBytes: number | undefined;
  private readonly coded = new SlidingWindow(CODED_SPAN_US);
  private withheld = 0;
  private near = false;
  private owed = { bytes: 0, atUs: 0 };

  constructor(private readonly env: StageEnv) {
    this.actor = createStageActor(rateMachine, undefined, env);
    this.encoder = new FrameBudget(
      { ...env, stage: rateMachine.id },
      {
        kind: 'camera',
        wantedFps: () => wantedQuality(this.actor.getSnapshot().context).fps,
        changed: () => this.actor.send({ type: 'ENCODER_LIMIT', maxFps: this.encoder.maxFps }),
      },
    );
  }

  start(): void {
    this.actor.start();
    this.encoder.actor.start();
  }

  close(): void {
    this.encoder.close();
    this.actor.stop();
  }

  /** Undefined in passthrough. */
  get quality(): Quality | undefined {
    return this.actor.getSnapshot().context.quality;
  }

  get opus(): boolean {
    return this.actor.getSnapshot().context.opus;
  }

  get passes(): boolean {
    return this.actor.getSnapshot().context.passes;
  }

  /** Whether frames are compressed only because the first round trips were longer than the latest. */
  get misjudged(): boolean {
    return this.near && this.actor.getSnapshot().context.seemedFar;
  }

  get budgetBps(): number {
    return this.actor.getSnapshot().context.budgetBps;
  }

  /** The most bit rate that the picture can use, and its present frame rate. */
  get picture(): { fullBps: number; fps: number } {
    const { codec = 'h264', mode, maxFps, quality } = this.actor.getSnapshot().context;
    const fps = Math.min(mode.fps, maxFps || Infinity);
    return { fullBps: fullVideoBps(codec, { ...mode, fps }), fps: quality?.fps ?? fps };
  }

  get pictureLimit(): PictureLimit {
    const { mode, maxFps } = this.actor.getSnapshot().context;
    return { ...mode, fps: Math.min(mode.fps, maxFps || Infinity), bitsPerSecond: this.picture.fullBps };
  }

  get headroomUs(): number {
    return headroomOf(this.actor.getSnapshot().context);
  }

  get proving(): boolean {
    const { rate } = this.actor.getSnapshot().value;
    return typeof rate === 'object' && 'passthrough' in rate && rate.passthrough === 'proving';
  }

  /** False if the relay takes nothing that can be sent from here. */
  agree(
    compression: Compression | undefined,
    taken: readonly string[],
    mode: VideoMode,
    path: { roundTripUs: number; fresh: boolean; busy: boolean },
  ): boolean {
    const common = compression?.offered.filter((codec) => taken.includes(codec)) ?? [];
    const codec = common.find((each): each is VideoCodec => each !== 'opus');
    const passes = compression?.passes ?? true;
    const agreement = { mode, codec, passes, opus: common.includes('opus') };
    if (codec || passes) this.actor.send({ type: 'AGREED', agreement, ...path });
    return codec !== undefined || passes;
  }

  /** Whether this frame is one of those to send. */
  admits({ data, capturedUs }: Packet): boolean {
    const { quality, mode } = this.actor.getSnapshot().context;
    this.plainBytes = smoothed(this.plainBytes, data.length);
    if (!quality || quality.fps >= mode.fps) return true;
    if (this.limiter?.fps !== quality.fps)
      this.limiter = { fps: quality.fps, limiter: new FrameRateLimiter(quality.fps) };
    return this.limiter.limiter.admits(capturedUs);
  }

  noteRoundTrip(us: number): void {
    this.near = us <= NEAR_US;
    if (this.near) this.actor.send({ type: 'NEAR' });
  }

  noteWithheld(): void {
    this.withheld++;
  }

  noteSent(bytes: number, frame: Packet | undefined): void {
    this.owed.bytes -= bytes;
    if (!frame || !this.quality) return;
    this.codedBytes = smoothed(this.codedBytes, frame.data.length);
    this.coded.add(this.env.clock.nowUs(), frame.data.length);
  }

  /** How much padding would bring what was sent up to the rate being tried. */
  paddingBytes(): number {
    const { probeBps } = this.actor.getSnapshot().context;
    if (probeBps === 0) return (this.owed.bytes = 0);
    const nowUs = this.env.clock.nowUs();
    const bytesIn = (us: number): number => (probeBps * Math.min(us, PADDING_SPAN_US)) / 8e6;
    const bytes = Math.min(bytesIn(Infinity), this.owed.bytes + bytesIn(nowUs - this.owed.atUs));
    this.owed = { bytes, atUs: nowUs };
    return bytes < LEAST_PADDING_BYTES ? 0 : Math.floor(bytes);
  }

  /** `stalled` is whether this end's event loop is short of CPU, and `relayShort` the relay's own word. */
  read(reading: LinkReading, { stalled, relayShort }: { stalled: boolean; relayShort: boolean }): void {
    const { quality, mode, opus, maxFps, starved: wasStarved } = this.actor.getSnapshot().context;
    if (!quality) this.encoder.rest();
    // A relay that limits the frame rate says that it is short for as long as it does.
    const starved = stalled || (relayShort && maxFps === 0);
    if (starved !== wasStarved) this.actor.send({ type: 'CPU', starved });
    const plainBps = (bytes: number): number => 8 * bytes * mode.fps + soundBps(false);
    this.actor.send({
      type: 'READING',
      ...reading,
      busy: stalled || relayShort,
      nowUs: this.env.clock.nowUs(),
      withheld: this.withheld > 0,
      wantedBps: quality
        ? 8 * (this.codedBytes ?? 0) * quality.fps + soundBps(opus)
        : plainBps(this.plainBytes ?? 0),
      plainBps: plainBps(this.plainBytes ?? Infinity),
    });
    this.withheld = 0;
  }

  status() {
    const { quality } = this;
    return {
      video_codec: quality?.codec ?? 'mjpeg',
      audio_codec: quality && this.opus ? 'opus' : 'pcm',
      quality_step: quality?.rung ?? 'passthrough',
      sent_mode: quality ? formatMode(quality) : null,
      coded_kbps: quality
        ? Math.round((8 * this.coded.sum(this.env.clock.nowUs())) / (CODED_SPAN_US / 1000))
        : null,
      video_kbps: quality ? Math.round(quality.bitsPerSecond / 1000) : null,
    };
  }
}
