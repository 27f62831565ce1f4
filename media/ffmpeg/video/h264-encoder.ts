import { setTimeout as sleep } from 'node:timers/promises';
import {
  AV_CODEC_ID_MJPEG,
  AV_PICTURE_TYPE_I,
  AV_PICTURE_TYPE_NONE,
  AV_PIX_FMT_NV12,
  AV_PIX_FMT_YUV420P,
  AVCOL_RANGE_JPEG,
  AVCOL_SPC_BT470BG,
  AVERROR_EAGAIN,
  type FFEncoderCodec,
} from 'node-av/constants';
import { Codec, CodecContext, Rational, type Frame } from 'node-av/lib';
import type { PictureEncoder, VideoTarget } from '../../../model/codecs.js';
import { FarcamError } from '../../../model/errors.js';
import { formatMode, type Packet, type Size } from '../../../model/media.js';
import { asBuffer } from '../../bytes.js';
import { check, HARDWARE_WAIT_MS, newPacket } from '../av.js';
import { Decoder } from '../decoder.js';
import { FilterChain } from '../filter-chain.js';
import { AS_STORED, fitFilters, fitsAlready } from '../picture/fit.js';
import type { Hardware } from './hardware.js';

const SOFTWARE = 'libx264';
/** No frame takes longer than this on a link at the target rate, so speech never waits long behind a key frame. */
const BUFFER_S = 0.08;

/** How an encoder is fitted to its content. */
export interface Tuning {
  /** FFmpeg's, for any encoder. */
  options: Record<string, string>;
  /** x264's own, beside those that every use needs. */
  x264?: string;
  /** The frame rate that the encoder is told, so that a change of the real one costs no key frame. */
  fps?: number;
  /** Hardware must be opened anew for another bit rate, so it keeps its own while the target is within these factors. */
  slack: { below: number; above: number };
}

const CAMERA_TUNING: Tuning = { options: {}, slack: { below: 1, above: 1 } };

export const SCREEN_TUNING: Tuning = {
  options: {
    // Below this quantiser, bits go to the capture's own JPEG artefacts, and sharpening would never end.
    qmin: '20',
    // Otherwise a browser takes the host's sRGB for a camera's curve, and shifts its greys.
    color_primaries: 'bt709',
    color_trc: 'iec61966-2-1',
  },
  // A screen moves by whole pixels and does not fade. Without planes for those, 1080p takes 17 MB less and a quarter less time.
  x264: 'subme=0:weightp=0',
  fps: 30,
  slack: { below: 0.8, above: 1.5 },
};

const X264_PARAMS = 'keyint=infinite:scenecut=0';

/** Each without look-ahead, and with key frames only on request. */
const OPTIONS: Record<string, Record<string, string>> = {
  [SOFTWARE]: {
    preset: 'superfast',
    tune: 'zerolatency',
    'forced-idr': '1',
    'x264-params': X264_PARAMS,
  },
  h264_nvenc: { preset: 'p1', tune: 'ull', zerolatency: '1', delay: '0', 'forced-idr': '1' },
  h264_qsv: { async_depth: '1', forced_idr: '1' },
  h264_amf: { usage: 'ultralowlatency', async_depth: '1', forced_idr: '1' },
  h264_videotoolbox: { realtime: '1' },
};

/** JPEGs in, H.264 out, in JPEG's own colours so that neither end has to convert them. */
export class H264Encoder implements PictureEncoder {
  sliced?: boolean;
  private readonly jpegs = new Decoder(AV_CODEC_ID_MJPEG);
  private readonly chain = new FilterChain();
  private readonly packet = newPacket();
  private fitted: { data: Uint8Array; shape: string; frame: Frame } | undefined;
  private open: { key: string; context: CodecContext; bitsPerSecond: number; frames: bigint } | undefined;

  constructor(
    private readonly hardware: Pick<Hardware, 'name' | 'giveUp'>,
    private readonly tuning = CAMERA_TUNING,
  ) {}

  get inHardware(): boolean {
    return this.hardware.name !== undefined;
  }

  async prepare({ data }: Packet, size: Size): Promise<void> {
    if (!this.readyFor(data, size)) await this.fit(data, size);
  }

  async encode(
    { data }: Packet,
    target: VideoTarget,
    key: boolean,
  ): Promise<{ data: Uint8Array; key: boolean }> {
    const name = this.hardware.name ?? SOFTWARE;
    // A reference of its own, since the next frame may be prepared meanwhile.
    using fitted = (this.readyFor(data, target) ?? (await this.fit(data, target))).clone();
    if (!fitted) throw new FarcamError('There is no memory for a frame.');
    try {
      const open = this.adapt(name, target);
      fitted.pts = open.frames++;
      fitted.pictType = key ? AV_PICTURE_TYPE_I : AV_PICTURE_TYPE_NONE;
      check(await open.context.sendFrame(fitted), 'Cannot encode H.264');
      return await this.receive(open.context);
    } catch (error) {
      this.release();
      this.hardware.giveUp();
      throw error;
    }
  }

  close(): void {
    this.release();
    this.jpegs.close();
    this.chain.close();
    this.packet.free();
  }

  private get lastFilters(): string {
    return this.hardware.name === 'h264_qsv' ? ',format=nv12' : '';
  }

  private shapeOf({ width, height }: Size): string {
    return `${width}x${height}${this.lastFilters}`;
  }

  /** The very same JPEG as last time, as when a screen is sharpened, is not decoded again. */
  private readyFor(data: Uint8Array, size: Size): Frame | undefined {
    const { fitted } = this;
    return fitted?.data === data && fitted.shape === this.shapeOf(size) ? fitted.frame : undefined;
  }

  private async fit(data: Uint8Array, size: Size): Promise<Frame> {
    const { lastFilters } = this;
    const shape = this.shapeOf(size);
    const keep = (frame: Frame): Frame => (this.fitted = { data, shape, frame }).frame;
    // The decoder can then use the same memory again.
    this.fitted?.frame.unref();
    this.fitted = undefined;
    using jpeg = newPacket(asBuffer(data));
    for await (const decoded of this.jpegs.decode(jpeg)) {
      decoded.pts = 0n;
      if (!lastFilters && fitsAlready(decoded, size, AS_STORED)) {
        decoded.format = AV_PIX_FMT_YUV420P;
        return keep(decoded);
      }
      for await (const frame of this.chain.run(decoded, fitFilters(decoded, size, AS_STORED) + lastFilters))
        return keep(frame);
    }
    throw new FarcamError('The JPEG is damaged.');
  }

  private release(): void {
    this.open?.context.freeContext();
    this.open = undefined;
  }

  private async receive(context: CodecContext): Promise<{ data: Uint8Array; key: boolean }> {
    let code = context.receivePacketSync(this.packet);
    for (let waitedMs = 0; code === AVERROR_EAGAIN && waitedMs < HARDWARE_WAIT_MS; waitedMs++) {
      await sleep(1);
      code = await context.receivePacket(this.packet);
    }
    check(code, 'Cannot encode H.264');
    return { data: this.packet.data!, key: this.packet.isKeyframe };
  }

  private adapt(name: string, target: VideoTarget) {
    const { options, x264, slack, fps = target.fps } = this.tuning;
    const { width, height } = target;
    const threads = (this.sliced ?? width * height > 1280 * 720) ? 2 : 1;
    const key = `${name} ${formatMode({ width, height, fps })} ${threads}`;
    const bitsPerSecond = Math.round((target.bitsPerSecond * fps) / target.fps);
    const rate = {
      bitRate: BigInt(bitsPerSecond),
      rcMaxRate: BigInt(bitsPerSecond),
      rcBufferSize: Math.round(target.bitsPerSecond * Math.max(BUFFER_S, 1 / target.fps)),
    };
    if (this.open?.key === key) {
      const change = bitsPerSecond / this.open.bitsPerSecond;
      // x264 takes a new bit rate between frames. Hardware cannot be relied on to.
      if (name === SOFTWARE) {
        if (change !== 1) Object.assign(this.open.context, rate);
        return Object.assign(this.open, { bitsPerSecond });
      }
      if (change >= slack.below && change <= slack.above) return this.open;
    }
    this.release();
    const codec = Codec.findEncoderByName(name as FFEncoderCodec);
    if (!codec) throw new FarcamError(`FFmpeg has no ${name}.`);
    const context = new CodecContext();
    context.allocContext3(codec);
    this.open = { key, context, bitsPerSecond, frames: 0n };
    Object.assign(context, rate, { width, height, maxBFrames: 0, gopSize: 30_000 });
    // Threads share a frame by slices, which adds no delay.
    context.threadCount = threads;
    context.pixelFormat = name === 'h264_qsv' ? AV_PIX_FMT_NV12 : AV_PIX_FMT_YUV420P;
    context.colorRange = AVCOL_RANGE_JPEG;
    context.colorSpace = AVCOL_SPC_BT470BG;
    context.timeBase = new Rational(1, fps);
    context.framerate = new Rational(fps, 1);
    const own: Record<string, string> =
      name === SOFTWARE && x264 ? { 'x264-params': `${X264_PARAMS}:${x264}` } : {};
    for (const [option, value] of Object.entries({ ...OPTIONS[name], ...own, ...options }))
      context.setOption(option, value);
    check(context.open2Sync(codec), `Cannot start ${name}`);
    return this.open;
  }
}
