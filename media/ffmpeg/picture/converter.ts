import { AV_CODEC_ID_MJPEG } from 'node-av/constants';
import { FarcamError } from '../../../model/errors.js';
import { MAX_FRAME_BYTES } from '../../../model/limits.js';
import type { Picture, Size } from '../../../model/media.js';
import type { Converter } from '../../../model/ports.js';
import { asBuffer } from '../../bytes.js';
import { newPacket } from '../av.js';
import { Decoder } from '../decoder.js';
import { JpegEncoder, type JpegTarget } from './jpeg-encoder.js';
import { yuyvFrame } from './yuyv-frame.js';

/** Works on the thread pool, one picture after another. */
export class FfmpegConverter implements Converter {
  private readonly decoder = new Decoder(AV_CODEC_ID_MJPEG);
  private readonly encoder = new JpegEncoder();
  private work: Promise<unknown> = Promise.resolve();
  private closed = false;

  toJpeg(picture: Picture, size: Size, maxBytes = MAX_FRAME_BYTES): Promise<Uint8Array> {
    if (this.closed) return Promise.reject(new FarcamError('The converter is closed.'));
    const result = this.work.then(() => this.convert(picture, { ...size, maxBytes }));
    this.work = result.catch(() => {});
    return result;
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    void this.work.then(() => {
      this.decoder.close();
      this.encoder.close();
    });
  }

  private async convert(picture: Picture, size: JpegTarget): Promise<Uint8Array> {
    if (picture.format === 'yuyv') {
      using frame = yuyvFrame(picture);
      return await this.encoder.encode(frame, size);
    }
    using packet = newPacket(asBuffer(picture.data));
    for await (const frame of this.decoder.decode(packet)) return await this.encoder.encode(frame, size);
    throw new FarcamError('The JPEG is damaged.');
  }
}
