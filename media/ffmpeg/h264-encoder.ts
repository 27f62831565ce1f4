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
import { Codec, CodecContext, Rational } from 'node-av/lib';
import type { PictureEncoder, VideoTarget } from '../../model/codecs.js';
import { FarcamError } from '../../model/errors.js';
import { formatMode, type Packet } from '../../model/media.js';
import { asBuffer } from '../bytes.js';
import { check, HARDWARE_WAIT_MS, newPacket } from './av.js';
import { Decoder } from './decoder.js';
import { FilterChain } from './filter-chain.js';
import { AS_STORED, fitFilters } from './fit.js';
import type { Hardware } from './hardware.js';

const SOFTWARE = 'libx264';
/** No frame takes longer than this on a link at the target rate, so speech never waits long behind a key frame. */
const BUFFER_S = 0.08;

/** Each without look-ahead, and with key frames only on request. */
const OPTIONS: Record<string, Record<string, string>> = {
  [SOFTWARE]: {
    preset: 'superfast',
    tune: 'zerolatency',
    'forced-idr': '1',
    'x264-params': 'keyint=infinite:scenecut=0',
  },
  h264_nvenc: { preset: 'p1', tune: 'ull', zerolatency: '1', delay: '0', 'forced-idr': '1' },
  h264_qsv: { async_depth: '1', forced_idr: '1' },
  h264_amf: { usage: 'ultralowlatency', async_depth: '1', forced_idr: '1' },
  h264_videotoolbox: { realtime: '1' },
};

/** JPEGs in, H.264 out, in JPEG's own colours so that neither end has to convert them. */
export class H264Encoder implements PictureEncoder {
  private readonly jpegs = new Decoder(AV_CODEC_ID_MJPEG);
  private readonly chain = new FilterChain();
  private readonly packet = newPacket();
  private open: { key: string; context: CodecContext; bitsPerSecond: number; frames: bigint } | undefined;

  constructor(private readonly hardware: Pick<Hardware, 'name' | 'giveUp'>) {}

  async encode(
    { data }: Packet,
    target: VideoTarget,
    key: boolean,
  ): Promise<{ data: Uint8Array; key: boolean }> {
    const name = this.hardware.name ?? SOFTWARE;
    const format = name === 'h264_qsv' ? ',format=nv12' : '';
    using jpeg = newPacket(asBuffer(data));
    for await (const frame of this.jpegs.decode(jpeg)) {
      frame.pts = 0n;
      for await (const fitted of this.chain.run(frame, fitFilters(frame, target, AS_STORED) + format)) {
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
    }
    throw new FarcamError('The JPEG is damaged.');
  }

  close(): void {
    this.release();
    this.jpegs.close();
    this.chain.close();
    this.packet.free();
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
    const { width, height, fps, bitsPerSecond } = target;
    const key = `${name} ${formatMode(target)}`;
    const rate = {
      bitRate: BigInt(bitsPerSecond),
      rcMaxRate: BigInt(bitsPerSecond),
      rcBufferSize: Math.round(bitsPerSecond * Math.max(BUFFER_S, 1 / fps)),
    };
    // x264 takes a new bit rate between frames. Hardware cannot be relied on to.
    if (this.open?.key === key && (name === SOFTWARE || this.open.bitsPerSecond === bitsPerSecond)) {
      if (this.open.bitsPerSecond !== bitsPerSecond) Object.assign(this.open.context, rate);
      return Object.assign(this.open, { bitsPerSecond });
    }
    this.release();
    const codec = Codec.findEncoderByName(name as FFEncoderCodec);
    if (!codec) throw new FarcamError(`FFmpeg has no ${name}.`);
    const context = new CodecContext();
    context.allocContext3(codec);
    this.open = { key, context, bitsPerSecond, frames: 0n };
    Object.assign(context, rate, { width, height, maxBFrames: 0, gopSize: 30_000 });
    // Threads share a frame by slices, which adds no delay.
    context.threadCount = width * height > 1280 * 720 ? 2 : 1;
    context.pixelFormat = name === 'h264_qsv' ? AV_PIX_FMT_NV12 : AV_PIX_FMT_YUV420P;
    context.colorRange = AVCOL_RANGE_JPEG;
    context.colorSpace = AVCOL_SPC_BT470BG;
    context.timeBase = new Rational(1, fps);
    context.framerate = new Rational(fps, 1);
    for (const [option, value] of Object.entries(OPTIONS[name] ?? {})) context.setOption(option, value);
    check(context.open2Sync(codec), `Cannot start ${name}`);
    return this.open;
  }
}
