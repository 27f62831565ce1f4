// Reads what a V4L2 format says about colour and fields. A zero there means "as is usual for the colorspace".
import type { RawTags } from '../picture/raw-picture.js';
import { CONSTANTS as C } from './abi.js';

/** The members of `v4l2_pix_format` that describe the signal. */
export type Signal = Record<'field' | 'colorspace' | 'encoding' | 'quantization' | 'transfer', number>;

const MATRIX_OF_ENCODING: Record<number, RawTags['matrix']> = {
  [C.V4L2_YCBCR_ENC_709]: 'bt709',
  [C.V4L2_YCBCR_ENC_XV709]: 'bt709',
  [C.V4L2_YCBCR_ENC_BT2020]: 'bt2020',
  [C.V4L2_YCBCR_ENC_SMPTE240M]: 'smpte240m',
};

const MATRIX_OF_COLORSPACE: Record<number, RawTags['matrix']> = {
  [C.V4L2_COLORSPACE_REC709]: 'bt709',
  [C.V4L2_COLORSPACE_DCI_P3]: 'bt709',
  [C.V4L2_COLORSPACE_BT2020]: 'bt2020',
  [C.V4L2_COLORSPACE_SMPTE240M]: 'smpte240m',
};

const PRIMARIES: Record<number, RawTags['primaries']> = {
  [C.V4L2_COLORSPACE_BT2020]: 'bt2020',
  [C.V4L2_COLORSPACE_DCI_P3]: 'dci-p3',
};

const ROWS: Record<number, RawTags['rows']> = {
  [C.V4L2_FIELD_TOP]: 'single',
  [C.V4L2_FIELD_BOTTOM]: 'single',
  [C.V4L2_FIELD_ALTERNATE]: 'single',
  [C.V4L2_FIELD_INTERLACED]: 'even',
  [C.V4L2_FIELD_INTERLACED_TB]: 'even',
  [C.V4L2_FIELD_INTERLACED_BT]: 'odd',
  [C.V4L2_FIELD_SEQ_TB]: 'upper',
  [C.V4L2_FIELD_SEQ_BT]: 'upper',
};

const NTSC_ROWS = 480;

export function tagsOf(
  { field, colorspace, encoding, quantization, transfer }: Signal,
  height: number,
): RawTags {
  // Where the order of fields is left to the standard, NTSC sends the bottom one first.
  const ntsc = field === C.V4L2_FIELD_INTERLACED && height === NTSC_ROWS;
  return {
    matrix: (encoding ? MATRIX_OF_ENCODING[encoding] : MATRIX_OF_COLORSPACE[colorspace]) ?? 'bt601',
    primaries: PRIMARIES[colorspace] ?? 'bt709',
    fullRange: quantization
      ? quantization === C.V4L2_QUANTIZATION_FULL_RANGE
      : colorspace === C.V4L2_COLORSPACE_JPEG,
    pq: transfer === C.V4L2_XFER_FUNC_SMPTE2084,
    rows: ntsc ? 'odd' : (ROWS[field] ?? 'all'),
  };
}
