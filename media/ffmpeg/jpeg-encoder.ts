import { AV_CODEC_ID_MJPEG, AV_PIX_FMT_YUV420P, AVCOL_RANGE_JPEG } from 'node-av/constants';
import { Codec, CodecContext, type Frame } from 'node-av/lib';
import { FarcamError } from '../../model/errors.js';
import type { Size } from '../../model/media.js';
import { check, MICROSECONDS, newPacket } from './av.js';
import { FilterChain } from './filter-chain.js';
import { AS_STORED, fitFilters, type Geometry } from './fit.js';

/** On FFmpeg's scale, where 2 is best and 31 smallest. This is about what a good webcam delivers. */
const QUANTISER = 3;

/**
 * Fits frames into a size and encodes them. Calls must not overlap.
 *
 * The output is 4:2:0, because FFmpeg writes 4:2:2 with sampling factors that no camera uses.
 */
export class JpegEncoder {
  private readonly chain = new FilterChain();
  private readonly packet = newPacket();
  private context: CodecContext | undefined;
  private frames = 0n;

  /** It uses up `frame`. */
  async encode(frame: Frame, size: Size, geometry: Geometry = AS_STORED): Promise<Uint8Array> {
    const context = this.open(size);
    frame.pts = this.frames++;
    for await (const fitted of this.chain.run(frame, fitFilters(frame, size, geometry))) {
      check(await context.sendFrame(fitted), 'Cannot encode a picture');
      check(context.receivePacketSync(this.packet), 'Cannot encode a picture');
      const { data } = this.packet;
      if (data) return data;
    }
    throw new FarcamError('Cannot encode a picture.');
  }

  close(): void {
    this.chain.close();
    this.packet.free();
    this.context?.freeContext();
  }

  private open({ width, height }: Size): CodecContext {
    if (this.context?.width === width && this.context.height === height) return this.context;
    this.context?.freeContext();
    const context = (this.context = new CodecContext());
    const codec = Codec.findEncoder(AV_CODEC_ID_MJPEG);
    context.allocContext3(codec);
    Object.assign(context, { width, height, qMin: QUANTISER, qMax: QUANTISER, threadCount: 1 });
    context.pixelFormat = AV_PIX_FMT_YUV420P;
    context.colorRange = AVCOL_RANGE_JPEG;
    context.timeBase = MICROSECONDS;
    // Optimal tables take a second pass, and some hosts assume the standard ones.
    context.setOption('huffman', 'default');
    check(context.open2Sync(codec), 'Cannot start the JPEG encoder');
    return context;
  }
}
