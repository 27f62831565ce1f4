// Reads JPEG by its segments. Searching for marker bytes would find those of an embedded thumbnail.
import type { Size } from '../../model/media.js';
import { concatBytes } from '../bytes.js';
import { AC_CHROMA, AC_LUMA, DC_CHROMA, DC_LUMA } from './huffman-tables.js';

export const MARKER = {
  SOF0: 0xc0,
  DHT: 0xc4,
  SOI: 0xd8,
  EOI: 0xd9,
  SOS: 0xda,
  DQT: 0xdb,
  APP0: 0xe0,
} as const;

export interface JpegInfo extends Size {
  /** Baseline with three components, which is all that a webcam's host can be trusted to decode. */
  baseline: boolean;
  hasHuffman: boolean;
  /** Where the first scan's segment starts. */
  scanOffset: number;
}

export const segment = (marker: number, ...body: number[]): Uint8Array =>
  Uint8Array.of(0xff, marker, (body.length + 2) >> 8, (body.length + 2) & 0xff, ...body);

export const HUFFMAN_SEGMENT = segment(MARKER.DHT, ...DC_LUMA, ...AC_LUMA, ...DC_CHROMA, ...AC_CHROMA);

/** Markers with no length after them: stuffing, TEM and restarts. */
export const standsAlone = (marker: number): boolean => marker <= 1 || (marker >= 0xd0 && marker <= 0xd7);

// C4, C8 and CC lie among the frame headers without being any.
const isFrameHeader = (marker: number): boolean =>
  marker >> 4 === 0xc && (marker === 0xc0 || marker % 4 !== 0);

/** Undefined unless `data` is a JPEG with a size, a scan and an end. */
export function inspectJpeg(data: Uint8Array): JpegInfo | undefined {
  if (data[0] !== 0xff || data[1] !== MARKER.SOI) return undefined;
  const word = (at: number): number => ((data[at] ?? 0) << 8) | (data[at + 1] ?? 0);
  let frame: Pick<JpegInfo, 'width' | 'height' | 'baseline'> | undefined;
  let hasHuffman = false;
  for (let at = 2; data[at] === 0xff;) {
    const marker = data[at + 1] ?? MARKER.EOI;
    if (marker === MARKER.EOI || marker === MARKER.SOI) break;
    if (marker === MARKER.SOS) {
      const { width = 0, height = 0, baseline = false } = frame ?? {};
      const whole = width > 0 && height > 0 && endOfImage(data, at) > 0;
      return whole ? { width, height, baseline, hasHuffman, scanOffset: at } : undefined;
    }
    if (isFrameHeader(marker)) {
      frame = {
        height: word(at + 5),
        width: word(at + 7),
        baseline: marker === MARKER.SOF0 && data[at + 9] === 3,
      };
    }
    hasHuffman ||= marker === MARKER.DHT;
    at += marker === 0xff ? 1 : standsAlone(marker) ? 2 : 2 + word(at + 2);
  }
  return undefined;
}

/** The length of `data` without the padding that cameras leave after the end marker; 0 if it has no end. */
export function endOfImage(data: Uint8Array, scanOffset: number): number {
  for (let at = data.lastIndexOf(MARKER.EOI); at > scanOffset; at = data.lastIndexOf(MARKER.EOI, at - 1)) {
    if (data[at - 1] === 0xff) return at + 1;
  }
  return 0;
}

/** Many webcams leave the tables out, and not every decoder supplies them. */
export const withHuffmanTables = (data: Uint8Array, { hasHuffman, scanOffset }: JpegInfo): Uint8Array =>
  hasHuffman ? data : concatBytes([data.subarray(0, scanOffset), HUFFMAN_SEGMENT, data.subarray(scanOffset)]);
