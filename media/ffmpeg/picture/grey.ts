import { AV_CODEC_ID_MJPEG } from 'node-av/constants';
import { FarcamError } from '../../../model/errors.js';
import type { Grey } from '../../../model/pointer/changes.js';
import { asBuffer } from '../../bytes.js';
import { closing, newPacket } from '../av.js';
import { Decoder } from '../decoder.js';

/** A JPEG's brightness, which is its first plane. It is decoded on the thread pool, and calls may overlap. */
export async function greyOf(jpeg: Uint8Array): Promise<Grey> {
  using decoder = closing(new Decoder(AV_CODEC_ID_MJPEG));
  using packet = newPacket(asBuffer(jpeg));
  for await (const { width, height, linesize, data: planes } of decoder.decode(packet)) {
    const [stride = width] = linesize;
    const data = new Uint8Array(width * height);
    for (let row = 0; row < height; row++)
      data.set(planes![0]!.subarray(row * stride, row * stride + width), row * width);
    return { data, width, height };
  }
  throw new FarcamError("A picture of the host's screen is damaged.");
}
