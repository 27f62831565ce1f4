import { AV_CODEC_ID_MJPEG } from 'node-av/constants';
import type { Size } from '../../../model/media.js';
import { asBuffer } from '../../bytes.js';
import { newPacket } from '../av.js';
import { Decoder } from '../decoder.js';
import { FilterChain } from '../filter-chain.js';
import { AS_STORED, fitFilters } from './fit.js';

/** Fits JPEGs into a screen's pixels. Calls must not overlap. */
export class Rasteriser {
  private readonly decoder = new Decoder(AV_CODEC_ID_MJPEG);
  private readonly chain = new FilterChain();

  /** Rows without padding. Undefined for a damaged JPEG. */
  async draw(jpeg: Uint8Array, size: Size, format: string): Promise<Buffer | undefined> {
    using packet = newPacket(asBuffer(jpeg));
    for await (const frame of this.decoder.decode(packet)) {
      frame.pts = 0n;
      const filters = `${fitFilters(frame, size, AS_STORED)},scale=${size.width}:${size.height},format=${format}`;
      for await (const drawn of this.chain.run(frame, filters)) return drawn.toBuffer();
    }
    return undefined;
  }

  close(): void {
    this.decoder.close();
    this.chain.close();
  }
}
