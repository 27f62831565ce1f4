import {
  AV_FRAME_DATA_DISPLAYMATRIX,
  AV_FRAME_FLAG_INTERLACED,
  AV_FRAME_FLAG_TOP_FIELD_FIRST,
  AV_PKT_DATA_DISPLAYMATRIX,
  AV_PKT_DATA_FRAME_CROPPING,
} from 'node-av/constants';
import type { Frame, Stream } from 'node-av/lib';
import type { Size } from '../../../model/media.js';
import { fitted } from '../../../model/pointer/area.js';
import { colourFilters, completeColourTags, hasJpegColours } from './colour.js';

/** Pixels to hide at each edge. */
type Crop = Record<'top' | 'bottom' | 'left' | 'right', number>;

/** What a container says about showing its pictures. Where it says nothing, each frame speaks for itself. */
export interface Geometry {
  /** Filters that turn the picture upright. */
  upright: string[];
  /** The width of a pixel over its height. */
  pixelAspect?: number | undefined;
  crop?: Crop | undefined;
}

/** For a JPEG that is already in the call, whose pixels the host would show as square. */
export const AS_STORED: Geometry = { upright: [], pixelAspect: 1 };
export const AS_TAGGED: Geometry = { upright: [] };

const NO_CROP: Crop = { top: 0, bottom: 0, left: 0, right: 0 };

export const ratioOf = ({ num, den }: { num: number; den: number }): number | undefined =>
  num > 0 && den > 0 ? num / den : undefined;

export function geometryOf({ codecpar, sampleAspectRatio }: Stream): Geometry {
  return {
    upright: uprightFilters(codecpar.getCodedSideData(AV_PKT_DATA_DISPLAYMATRIX)),
    pixelAspect: ratioOf(sampleAspectRatio),
    crop: cropOf(codecpar.getCodedSideData(AV_PKT_DATA_FRAME_CROPPING)),
  };
}

function cropOf(edges: Buffer | null): Crop | undefined {
  if (!edges || edges.length < 16) return undefined;
  const edge = (index: number): number => edges.readUInt32LE(4 * index);
  return { top: edge(0), bottom: edge(1), left: edge(2), right: edge(3) };
}

/** From FFmpeg's display matrix, which takes (x, y) to (a·x + c·y, b·x + d·y). */
export function uprightFilters(matrix: Buffer | null): string[] {
  if (!matrix || matrix.length < 20) return [];
  const [a = 1, b = 0, c = 0, d = 1] = [0, 4, 12, 16].map((offset) => matrix.readInt32LE(offset));
  const swapped = Math.abs(b) > Math.abs(a);
  const [acrossFlipped, downFlipped] = swapped ? [c < 0, b < 0] : [a < 0, d < 0];
  return [swapped && 'transpose=cclock_flip', acrossFlipped && 'hflip', downFlipped && 'vflip'].filter(
    (filter) => filter !== false,
  );
}

/**
 * Filters that fit a frame into `size` whole, between black bars, as 4:2:0 with JPEG's colours.
 * They rely on the frame's colour tags, which this completes.
 */
export function fitFilters(frame: Frame, size: Size, geometry: Geometry): string {
  completeColourTags(frame);
  const { upright, pixelAspect, visible } = shapeOf(frame, geometry);
  const swapped = upright[0]?.startsWith('transpose') ?? false;
  const stored = (visible.width * pixelAspect) / visible.height;
  const aspect = swapped ? 1 / stored : stored;
  const { width, height } = fitted(aspect, size);
  // Scaling comes first, since there are usually fewer pixels to turn afterwards.
  const scaled = swapped ? { width: height, height: width } : { width, height };
  return [
    ...visible.filters,
    ...fieldFilters(frame),
    ...colourFilters(frame, scaled),
    ...upright,
    `pad=${size.width}:${size.height}:(ow-iw)/2:(oh-ih)/2`,
    'setsar=1',
  ].join(',');
}

/** Whether `fitFilters` would leave every pixel as it is. Like it, this completes the frame's colour tags. */
export function fitsAlready(frame: Frame, size: Size, geometry: Geometry): boolean {
  if (frame.width !== size.width || frame.height !== size.height) return false;
  completeColourTags(frame);
  const { upright, pixelAspect, visible } = shapeOf(frame, geometry);
  const reshaping = [...visible.filters, ...fieldFilters(frame), ...upright];
  return reshaping.length === 0 && pixelAspect === 1 && hasJpegColours(frame);
}

function shapeOf(frame: Frame, geometry: Geometry) {
  const ownMatrix = frame.getSideData(AV_FRAME_DATA_DISPLAYMATRIX);
  return {
    upright: geometry.upright.length > 0 ? geometry.upright : uprightFilters(ownMatrix),
    pixelAspect: geometry.pixelAspect ?? ratioOf(frame.sampleAspectRatio) ?? 1,
    visible: visiblePart(frame, geometry.crop ?? NO_CROP),
  };
}

function visiblePart(frame: Frame, { top, bottom, left, right }: Crop): Size & { filters: string[] } {
  const width = frame.width - left - right;
  const height = frame.height - top - bottom;
  const cropped = width < frame.width || height < frame.height;
  // A crop that would leave nothing is ignored. It is a mistake, or was meant for an earlier size.
  if (!cropped || width < 2 || height < 2) return { width: frame.width, height: frame.height, filters: [] };
  return { width, height, filters: [`crop=${width}:${height}:${left}:${top}`] };
}

/** A frame that is still interlaced here cannot wait for the next. Its first field is what its stamp is of. */
function fieldFilters(frame: Frame): string[] {
  if (!frame.hasFlags(AV_FRAME_FLAG_INTERLACED)) return [];
  return [`field=${frame.hasFlags(AV_FRAME_FLAG_TOP_FIELD_FIRST) ? 'top' : 'bottom'}`, 'setfield=prog'];
}
