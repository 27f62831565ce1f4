import {
  AV_CODEC_FLAG_QSCALE,
  AV_CODEC_ID_MJPEG,
  AV_FRAME_DATA_ICC_PROFILE,
  AV_PICTURE_TYPE_NONE,
  AV_PIX_FMT_YUV420P,
  AVCOL_RANGE_JPEG,
} from 'node-av/constants';
import { Codec, CodecContext, type Frame } from 'node-av/lib';
import { FarcamError } from '../../../model/errors.js';
import type { Size } from '../../../model/media.js';
import { check, MICROSECONDS, newPacket } from '../av.js';
import type { ExternalJpeg } from './external-jpeg.js';
import { FilterChain } from '../filter-chain.js';
import { AS_TAGGED, fitFilters, fitsAlready, type Geometry } from './fit.js';

/** On FFmpeg's scale, where 2 is best and 31 smallest. This is about what a good webcam delivers. */
const QUANTISER = 3;
/** The coarsest quantiser. It is beyond the usual scale, so that even pure noise can be made to fit. */
const COARSEST = 120;
const LAMBDA_PER_STEP = 118;

export interface JpegTarget extends Size {
  maxBytes?: number;
  /** Several share a frame by slices, with restart markers between them. */
  threads?: number;
}

/**
 * Fits frames into a size and encodes them. Calls must not overlap.
 *
 * The output is 4:2:0, because FFmpeg writes 4:2:2 with sampling factors that no camera uses.
 */
export class JpegEncoder {
  private readonly chain = new FilterChain();
  private readonly packet = newPacket();
  private context: CodecContext | undefined;
  /** The size and the threads that `context` was opened for. */
  private shape = '';
  private frames = 0n;
  private quantiser = QUANTISER;

  /** Each frame is offered to `hardware` and then to `library`, before FFmpeg takes it. It closes both with itself. */
  constructor(
    private readonly hardware?: ExternalJpeg,
    private readonly library?: ExternalJpeg,
  ) {}

  /** It uses up `frame`. */
  async encode(frame: Frame, target: JpegTarget, geometry: Geometry = AS_TAGGED): Promise<Uint8Array> {
    const fitted = await this.fit(frame, target, geometry);
    const { maxBytes, threads = 1 } = target;
    // Only FFmpeg can share a frame between threads.
    const library = threads === 1 ? this.library : undefined;
    try {
      return (
        (await this.hardware?.encode(fitted, maxBytes)) ??
        (await library?.encode(fitted, maxBytes)) ??
        (await this.compress(fitted, target))
      );
    } finally {
      fitted.unref();
    }
  }

  close(): void {
    this.hardware?.close();
    this.library?.close();
    this.chain.close();
    this.packet.free();
    this.context?.freeContext();
  }

  private async fit(frame: Frame, size: Size, geometry: Geometry): Promise<Frame> {
    // Even filters that change nothing copy the picture, and take a trip to the thread pool.
    if (fitsAlready(frame, size, geometry)) {
      frame.format = AV_PIX_FMT_YUV420P;
      return frame;
    }
    frame.pts = 0n;
    for await (const fitted of this.chain.run(frame, fitFilters(frame, size, geometry))) return fitted;
    throw new FarcamError('Cannot encode a picture.');
  }

  private async compress(fitted: Frame, target: JpegTarget): Promise<Uint8Array> {
    const { maxBytes = Infinity } = target;
    const context = this.open(target);
    // The encoder would copy the source's profile into every JPEG, whose colours it no longer describes.
    fitted.removeSideData(AV_FRAME_DATA_ICC_PROFILE);
    for (;;) {
      fitted.pts = this.frames++;
      fitted.pictType = AV_PICTURE_TYPE_NONE;
      fitted.quality = this.quantiser * LAMBDA_PER_STEP;
      check(await context.sendFrame(fitted), 'Cannot encode a picture');
      check(context.receivePacketSync(this.packet), 'Cannot encode a picture');
      const { data, size } = this.packet;
      // The next picture is likely to be like this one, so the quantiser carries over and eases back.
      if (size < maxBytes / 2) this.quantiser = Math.max(QUANTISER, this.quantiser - 1);
      if (data && size <= maxBytes) return data;
      if (this.quantiser >= COARSEST) throw new FarcamError(`The picture does not fit in ${maxBytes} bytes.`);
      this.quantiser = Math.min(COARSEST, Math.ceil(1.2 * this.quantiser * Math.max(1, size / maxBytes)));
    }
  }

  private open({ width, height, threads = 1 }: JpegTarget): CodecContext {
    const shape = `${width}x${height} ${threads}`;
    if (this.context && this.shape === shape) return this.context;
    this.shape = shape;
    this.context?.freeContext();
    const context = (this.context = new CodecContext());
    const codec = Codec.findEncoder(AV_CODEC_ID_MJPEG);
    context.allocContext3(codec);
    Object.assign(context, { width, height, qMax: COARSEST, threadCount: threads });
    context.setOption('thread_type', 'slice');
    context.setFlags(AV_CODEC_FLAG_QSCALE);
    context.pixelFormat = AV_PIX_FMT_YUV420P;
    context.colorRange = AVCOL_RANGE_JPEG;
    context.timeBase = MICROSECONDS;
    // Optimal tables take a second pass, and some hosts assume the standard ones.
    context.setOption('huffman', 'default');
    check(context.open2Sync(codec), 'Cannot start the JPEG encoder');
    return context;
  }
}
