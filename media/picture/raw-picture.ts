import type { Picture } from '../../model/media.js';

/** What a driver says about showing its uncompressed pictures. */
export interface RawTags {
  matrix: 'bt601' | 'bt709' | 'bt2020' | 'smpte240m';
  primaries: 'bt709' | 'bt2020' | 'dci-p3';
  fullRange: boolean;
  /** HDR with the PQ curve. */
  pq: boolean;
  /**
   * Which rows were captured at the picture's stamp: `all`, the `even` or `odd` ones of woven fields, or the
   * `upper` half of stacked fields. With `single`, the picture is one field and so has half its height.
   */
  rows: 'all' | 'even' | 'odd' | 'upper' | 'single';
}

/** What a USB camera delivers unless it says otherwise, at any size. */
export const WEBCAM_TAGS: RawTags = {
  matrix: 'bt601',
  primaries: 'bt709',
  fullRange: false,
  pq: false,
  rows: 'all',
};

export type RawPicture = Extract<Picture, { format: 'yuyv' }> & { tags?: RawTags };
