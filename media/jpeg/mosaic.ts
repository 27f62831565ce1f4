/**
 * A picture made of flat 8x8 cells, for slates and test patterns.
 *
 * Each cell is one JPEG block with only a DC value, so encoding needs no transform. That spares the
 * relay a codec library of 40 MB, and draws 1080p in about a millisecond.
 */
import type { Size } from '../../model/media.js';
import { concatBytes } from '../bytes.js';
import { AC_CHROMA, AC_LUMA, DC_CHROMA, DC_LUMA } from './huffman-tables.js';
import { HUFFMAN_SEGMENT, MARKER, segment } from './jpeg.js';

export type Colour = readonly [y: number, cb: number, cr: number];
export const grey = (level: number): Colour => [level, 128, 128];

const CELL = 8;
/** A DC coefficient is eight times the block's mean, so this step makes the stored value the mean itself. */
const QUANTISER = 8;
const END_OF_BLOCK = 0;

type Code = [bits: number, length: number];

function codesOf(table: Uint8Array): Code[] {
  const codes: Code[] = [];
  let symbolAt = 17;
  for (let length = 1, bits = 0; length <= 16; length++, bits <<= 1) {
    for (let left = table[length]!; left > 0; left--) codes[table[symbolAt++]!] = [bits++, length];
  }
  return codes;
}

/** The whole code of a flat block, by its difference from the block before plus 255. */
function flatBlocks(dcTable: Uint8Array, acTable: Uint8Array): Code[] {
  const dc = codesOf(dcTable);
  const [endBits, endLength] = codesOf(acTable)[END_OF_BLOCK]!;
  return Array.from({ length: 511 }, (_, index): Code => {
    const difference = index - 255;
    const size = 32 - Math.clz32(Math.abs(difference));
    const [bits, length] = dc[size]!;
    const value = difference < 0 ? difference + (1 << size) - 1 : difference;
    return [(((bits << size) | value) << endLength) | endBits, length + size + endLength];
  });
}

const LUMA = flatBlocks(DC_LUMA, AC_LUMA);
const CHROMA = flatBlocks(DC_CHROMA, AC_CHROMA);

export class Mosaic {
  readonly columns: number;
  readonly rows: number;
  private readonly planes: [Uint8Array, Uint8Array, Uint8Array];

  constructor(private readonly size: Size) {
    // With 4:2:2 sampling, cells come in pairs that share their colour.
    this.columns = 2 * Math.ceil(size.width / (2 * CELL));
    this.rows = Math.ceil(size.height / CELL);
    const plane = () => new Uint8Array(this.columns * this.rows).fill(128);
    this.planes = [plane(), plane(), plane()];
  }

  /** Edges are fractions of the picture, from 0 to 1. */
  fill(colour: Colour, left = 0, top = 0, right = 1, bottom = 1): this {
    const across = this.size.width / CELL;
    const down = this.size.height / CELL;
    const column = (at: number) => (at >= 1 ? this.columns : Math.round(Math.max(0, at) * across));
    const row = (at: number) => (at >= 1 ? this.rows : Math.round(Math.max(0, at) * down));
    for (let y = row(top); y < row(bottom); y++) {
      const start = y * this.columns;
      this.planes.forEach((plane, index) =>
        plane.fill(colour[index]!, start + column(left), start + column(right)),
      );
    }
    return this;
  }

  /** Draws rows of `#` and spaces in the middle, at most `width` of the picture wide. */
  stencil(colour: Colour, lines: readonly string[], width: number): this {
    const length = lines[0]?.length ?? 1;
    const scale = Math.max(1, Math.floor((this.columns * width) / length));
    const stepX = (scale * CELL) / this.size.width;
    const stepY = (scale * CELL) / this.size.height;
    const left = (Math.floor((this.columns - length * scale) / 2) * CELL) / this.size.width;
    const top = (Math.floor((this.rows - lines.length * scale) / 2) * CELL) / this.size.height;
    lines.forEach((line, y) =>
      [...line].forEach((mark, x) => {
        if (mark !== '#') return;
        this.fill(colour, left + x * stepX, top + y * stepY, left + (x + 1) * stepX, top + (y + 1) * stepY);
      }),
    );
    return this;
  }

  toJpeg(): Uint8Array {
    const { width, height } = this.size;
    const dimensions = [height >> 8, height & 0xff, width >> 8, width & 0xff];
    const jfif = [...'JFIF\0'].map((letter) => letter.charCodeAt(0));
    return concatBytes([
      Uint8Array.of(0xff, MARKER.SOI),
      segment(MARKER.APP0, ...jfif, 1, 1, 0, 0, 1, 0, 1, 0, 0),
      segment(MARKER.DQT, 0, ...new Array<number>(64).fill(QUANTISER)),
      segment(MARKER.SOF0, 8, ...dimensions, 3, 1, 0x21, 0, 2, 0x11, 0, 3, 0x11, 0),
      HUFFMAN_SEGMENT,
      segment(MARKER.SOS, 3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0),
      this.scan(),
      Uint8Array.of(0xff, MARKER.EOI),
    ]);
  }

  private scan(): Uint8Array {
    const [y, cb, cr] = this.planes;
    // A cell takes at most 36 bits, twice that if every byte needs stuffing.
    const bytes = new Uint8Array(y.length * 9 + 2);
    let written = 0;
    let pending = 0;
    let count = 0;
    const put = (code: Code): void => {
      pending = (pending << code[1]) | code[0];
      for (count += code[1]; count >= 8; count -= 8) {
        const byte = (pending >> (count - 8)) & 0xff;
        bytes[written] = byte;
        written += byte === 0xff ? 2 : 1;
      }
    };
    for (let at = 0; at < y.length; at += 2) {
      put(LUMA[255 + y[at]! - (at > 0 ? y[at - 1]! : 128)]!);
      put(LUMA[255 + y[at + 1]! - y[at]!]!);
      put(CHROMA[255 + cb[at]! - (at > 0 ? cb[at - 2]! : 128)]!);
      put(CHROMA[255 + cr[at]! - (at > 0 ? cr[at - 2]! : 128)]!);
    }
    put([0x7f, 7]);
    return bytes.subarray(0, written);
  }
}
