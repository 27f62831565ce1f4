/**
 * Goal: hand a frame's planes to another encoder without a copy, and without a full collection several times a second.
 *
 * V8 counts every new view of a plane as that much new memory, which is 40 MB a second at 720p30. Decoders and filters
 * go round a few allocations, so a view of each is kept, and found again by its address.
 *
 * Limits: a view holds no memory. It may be read only while the frame that it was returned for lives.
 * Only `external-jpeg.ts` uses it, and node-av is pinned, since this relies on how that hands out planes.
 *
 * Rejected: copying the planes. The copy is cheap, but collecting it doubled the relay's CPU at 720p30.
 */
import koffi from 'koffi';
import type { Frame } from 'node-av/lib';
import { FarcamError } from '../../../model/errors.js';
import type { PlanarPicture, Plane } from '../../picture/planar-picture.js';

/** An H.264 decoder holds up to 16 reference frames, and a few more are on their way. */
const MAX_KEPT = 24;

/** node-av tells a plane's address only through a view, so this asks for views of two rows. */
function addressesOf(frame: Frame): bigint[] {
  using top = frame.clone();
  if (!top) throw new FarcamError('There is no memory for a frame.');
  top.height = 2;
  return (top.data ?? []).map((rows) => koffi.address(rows));
}

export class PlaneViews {
  private readonly kept = new Map<string, Plane[]>();

  /** For 8-bit 4:2:0. */
  of(frame: Frame): PlanarPicture {
    const { width, height, linesize } = frame;
    const addresses = addressesOf(frame);
    const key = `${addresses.join()} ${linesize.join()} ${height}`;
    let planes = this.kept.get(key);
    if (!planes) {
      planes = addresses.map((address, index) => {
        const strideBytes = linesize[index] ?? 0;
        const rows = index === 0 ? height : Math.ceil(height / 2);
        return { bytes: new Uint8Array(koffi.view(address, strideBytes * rows)), strideBytes };
      });
      if (this.kept.size >= MAX_KEPT) this.kept.clear();
      this.kept.set(key, planes);
    }
    return { width, height, planes };
  }
}
