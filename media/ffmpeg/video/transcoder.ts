import { availableParallelism } from 'node:os';
import {
  AV_FRAME_FLAG_CORRUPT,
  AVCOL_RANGE_JPEG,
  AVCOL_RANGE_MPEG,
  AVCOL_SPC_BT470BG,
  AVCOL_SPC_UNSPECIFIED,
  type AVColorSpace,
} from 'node-av/constants';
import type { Frame } from 'node-av/lib';
import type { PictureDecoder } from '../../../model/codecs.js';
import { FarcamError } from '../../../model/errors.js';
import type { Codec, Colour, Size } from '../../../model/media.js';
import { asBuffer } from '../../bytes.js';
import { newPacket } from '../av.js';
import { Decoder } from '../decoder.js';
import type { ExternalJpeg } from '../picture/external-jpeg.js';
import type { Hardware } from './hardware.js';
import { JpegEncoder } from '../picture/jpeg-encoder.js';

/** Hold nothing back, and report damage instead of hiding it. */
const OPTIONS = { flags: 'low_delay', err_detect: 'explode', thread_type: 'slice' };
/** Both steps run at once, so two threads for each fill a Pi's four cores. */
const SLICE_THREADS = Math.min(2, availableParallelism());

/** H.264 or VP8 in, JPEGs out, on the thread pool. */
export class Transcoder implements PictureDecoder {
  sliced = false;
  private open: { name: string; codec: Codec; threads: number; decoder: Decoder } | undefined;
  private frame: Frame | undefined;
  private readonly encoder: JpegEncoder;

  constructor(
    private readonly hardware: Pick<Hardware, 'name' | 'giveUp'>,
    jpeg?: ExternalJpeg,
    library?: ExternalJpeg,
  ) {
    this.encoder = new JpegEncoder(jpeg, library);
  }

  async decode(codec: Codec, data: Uint8Array, key: boolean, colour?: Colour): Promise<void> {
    // Another decoder can take over only at a key frame.
    const wanted = (codec === 'h264' && this.hardware.name) || codec;
    const name = key || this.open?.codec !== codec ? wanted : this.open.name;
    using packet = newPacket(asBuffer(data));
    try {
      const { threads } = this;
      if (this.open?.name !== name || (key && this.open.threads !== threads)) this.release();
      this.open ??= { name, codec, threads, decoder: new Decoder(name, threads, OPTIONS) };
      const frame = (this.frame = await this.open.decoder.decodeOne(packet, name !== codec));
      if (frame.decodeErrorFlags || frame.hasFlags(AV_FRAME_FLAG_CORRUPT))
        throw new FarcamError('It is damaged.');
      if (colour) {
        frame.colorSpace = colour.matrix as AVColorSpace;
        frame.colorRange = colour.fullRange ? AVCOL_RANGE_JPEG : AVCOL_RANGE_MPEG;
      }
      // An untagged matrix is not guessed from the picture's size, as a file's is, since a call's size follows its link.
      if (frame.colorSpace === AVCOL_SPC_UNSPECIFIED) frame.colorSpace = AVCOL_SPC_BT470BG;
    } catch (error) {
      this.release();
      if (name !== codec) this.hardware.giveUp();
      throw error;
    }
  }

  async toJpeg({ width, height }: Size, maxBytes: number): Promise<Uint8Array> {
    // A reference to the same pixels, since the decoder's own frame is overwritten by the next.
    using frame = this.frame?.clone();
    if (!frame) throw new FarcamError('Nothing has been decoded.');
    return await this.encoder.encode(frame, { width, height, maxBytes, threads: this.threads });
  }

  close(): void {
    this.release();
    this.encoder.close();
  }

  private get threads(): number {
    return this.sliced ? SLICE_THREADS : 1;
  }

  private release(): void {
    this.open?.decoder.close();
    this.open = this.frame = undefined;
  }
}
