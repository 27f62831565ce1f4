import * as av from 'node-av/constants';
import type { Frame } from 'node-av/lib';
import { asBuffer, concatBytes } from '../../bytes.js';
import { WEBCAM_TAGS, type RawPicture, type RawTags } from '../../picture/raw-picture.js';
import { videoFrameOver } from '../av.js';

const MATRICES: Record<RawTags['matrix'], av.AVColorSpace> = {
  bt601: av.AVCOL_SPC_BT470BG,
  bt709: av.AVCOL_SPC_BT709,
  bt2020: av.AVCOL_SPC_BT2020_NCL,
  smpte240m: av.AVCOL_SPC_SMPTE240M,
};

const PRIMARIES: Record<RawTags['primaries'], av.AVColorPrimaries> = {
  bt709: av.AVCOL_PRI_BT709,
  bt2020: av.AVCOL_PRI_BT2020,
  'dci-p3': av.AVCOL_PRI_SMPTE431,
};

/** A tagged frame of the picture, or of its first field. The caller frees it. */
export function yuyvFrame(picture: RawPicture): Frame {
  const { width, strideBytes, data, tags = WEBCAM_TAGS } = picture;
  const woven = tags.rows === 'even' || tags.rows === 'odd';
  const height = woven || tags.rows === 'upper' ? picture.height >> 1 : picture.height;
  const firstByte = tags.rows === 'odd' ? strideBytes : 0;
  const stepBytes = woven ? 2 * strideBytes : strideBytes;
  const row = (_: unknown, y: number) => data.subarray(firstByte + y * stepBytes).subarray(0, 2 * width);
  const packed = stepBytes === 2 * width ? data : concatBytes(Array.from({ length: height }, row));
  const frame = videoFrameOver(asBuffer(packed), {
    width,
    height,
    format: av.AV_PIX_FMT_YUYV422,
    // Each row of a field stands for two.
    sampleAspectRatio: { num: 1, den: tags.rows === 'all' ? 1 : 2 },
  });
  frame.colorSpace = MATRICES[tags.matrix];
  frame.colorPrimaries = PRIMARIES[tags.primaries];
  frame.colorRange = tags.fullRange ? av.AVCOL_RANGE_JPEG : av.AVCOL_RANGE_MPEG;
  if (tags.pq) frame.colorTrc = av.AVCOL_TRC_SMPTE2084;
  return frame;
}
