import {
  fullVideoBps,
  qualityFor,
  shapeBpsAfter,
  thinned,
  type Quality,
} from '../../../machines/link/quality-ladder.js';
import { FrameRateLimiter } from '../../../media/picture/frame-rate-limiter.js';
import { changeDetector } from '../../../model/basics/change-detector.js';
import { bitRateInWords } from '../../../model/basics/numbers.js';
import type { VideoCodec } from '../../../model/codecs.js';
import type { PictureLimit } from '../../../model/paths/datagrams.js';
import { formatMode, type VideoMode } from '../../../model/media.js';
import { FrameBudget } from '../../link/frame-budget.js';
import type { StageEnv } from '../../runtime/stage.js';

/** Chooses the compressed picture, within what the link carries, the relay decodes and this computer encodes. */
export class PictureChoice {
  readonly encoder: FrameBudget;
  codec: VideoCodec = 'h264';
  mode: VideoMode = { width: 0, height: 0, fps: 0 };
  /** The most frames a second that the relay decodes. 0 sets no limit. */
  relayFps = 0;
  private videoBps = 0;
  /** The bit rate that the size and the frame rate are chosen for. */
  private shapeBps: number | undefined;
  private readonly reshaped = changeDetector();
  private limiter: { fps: number; limiter: FrameRateLimiter } | undefined;

  constructor(private readonly env: StageEnv) {
    this.encoder = new FrameBudget(
      { ...env, stage: 'uplink' },
      { kind: 'camera', wantedFps: () => this.wanted.fps },
    );
  }

  /** The most that the host shows and the relay decodes. */
  get best(): PictureLimit {
    const mode = { ...this.mode, fps: Math.min(this.mode.fps, this.relayFps || Infinity) };
    return { ...mode, bitsPerSecond: fullVideoBps(this.codec, mode) };
  }

  get quality(): Quality {
    return thinned(this.wanted, this.encoder.maxFps);
  }

  spend(videoBps: number): void {
    this.videoBps = videoBps;
    this.shapeBps ??= videoBps;
  }

  /** Lets the size and the frame rate follow the bit rate. While `mayGrow` is false, they only fall. */
  reshape(mayGrow: boolean): void {
    const { videoBps, shapeBps = videoBps } = this;
    this.shapeBps = Math.min(shapeBpsAfter(shapeBps, videoBps), mayGrow ? Infinity : shapeBps);
    const { quality } = this;
    const shape = `${formatMode(quality)} goes as ${quality.codec}`;
    if (this.reshaped(shape))
      this.env.log('info', `${shape} at ${bitRateInWords(quality.bitsPerSecond)}.`, 'quality');
  }

  /** Nothing is compressed for now. */
  rest(): void {
    this.shapeBps = undefined;
    this.encoder.rest();
  }

  /** Whether a frame with this stamp is one of those to send. */
  admits(capturedUs: number): boolean {
    const { fps } = this.quality;
    if (fps >= this.mode.fps) return true;
    if (this.limiter?.fps !== fps) this.limiter = { fps, limiter: new FrameRateLimiter(fps) };
    return this.limiter.limiter.admits(capturedUs);
  }

  /** What the link and the relay would take, if this end could encode it. */
  private get wanted(): Quality {
    return qualityFor(this.codec, this.mode, this.best.fps, this.videoBps, this.shapeBps ?? 0);
  }
}
