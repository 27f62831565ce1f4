import type { Picture, Size } from '../../model/media.js';
import type { Converter } from '../../model/ports.js';
import { asBuffer } from '../bytes.js';

/** For a screen, which often stands still: a picture that equals the last gets the very same JPEG, for one comparison. */
export class ReusingConverter implements Converter {
  private last: { request: string; data: Uint8Array; jpeg: Uint8Array } | undefined;

  /** It closes `converter`. */
  constructor(private readonly converter: Converter) {}

  async toJpeg(picture: Picture, size: Size, maxBytes?: number): Promise<Uint8Array> {
    const { data } = picture;
    const request = JSON.stringify([{ ...picture, data: undefined, capturedUs: undefined }, size, maxBytes]);
    if (this.last?.request === request && asBuffer(data).equals(this.last.data)) {
      // The older buffer would reach V8's old generation, and stay there until a full collection.
      this.last.data = data;
      return this.last.jpeg;
    }
    this.last = undefined;
    const jpeg = await this.converter.toJpeg(picture, size, maxBytes);
    this.last = { request, data, jpeg };
    return jpeg;
  }

  close(): void {
    this.last = undefined;
    this.converter.close();
  }
}
