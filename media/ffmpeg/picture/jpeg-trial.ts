// A wrong stride, plane order or range still gives a valid JPEG, so the trial decodes each one and looks at it.
import { AV_CODEC_ID_MJPEG, AV_PIX_FMT_YUV420P, AV_PIX_FMT_YUVJ422P } from 'node-av/constants';
import type { Frame } from 'node-av/lib';
import { FarcamError } from '../../../model/errors.js';
import type { Size } from '../../../model/media.js';
import { asBuffer } from '../../bytes.js';
import { closing, newPacket, videoFrameOver } from '../av.js';
import { Decoder } from '../decoder.js';
import type { ExternalJpeg } from './external-jpeg.js';

/** One that a driver pads both ways, then one that it need not pad. Each size comes twice, to reuse its buffers. */
const PADDED = { width: 648, height: 360 };
const PLAIN = { width: 1280, height: 720 };
const SIZES = [PADDED, PADDED, PLAIN, PLAIN];

/** Y, Cb and Cr of each quarter of the picture. The greys lie outside video's limited range. */
const QUARTERS = [
  [4, 128, 128],
  [251, 128, 128],
  [90, 100, 200],
  [150, 180, 70],
] as const;
/** Of 255. A mistake of range moves each grey by 4 or more. */
const TOLERANCE = 3;
/** Fractions of the width and height that are looked at, in every combination. */
const PLACES = [0.01, 0.4, 0.6, 0.99];

/** The colours move on with each `turn`, so that an earlier frame cannot pass for this one. */
const levelAt = (plane: number, across: number, down: number, turn: number): number =>
  QUARTERS[(turn + (across < 0.5 ? 0 : 1) + (down < 0.5 ? 0 : 2)) % QUARTERS.length]![plane]!;

/** Throws unless `encoder` gives back each of a few pictures as it was. */
export async function tryJpegEncoder(encoder: Pick<ExternalJpeg, 'encode'>): Promise<void> {
  using decoder = closing(new Decoder(AV_CODEC_ID_MJPEG));
  for (const [turn, size] of SIZES.entries()) {
    using card = testCard(size, turn);
    const jpeg = await encoder.encode(card);
    if (!jpeg) throw new FarcamError('It made no JPEG.');
    using packet = newPacket(asBuffer(jpeg));
    if (!showsCard(await decoder.decodeOne(packet, false), turn))
      throw new FarcamError('Its JPEG shows another picture than it was given.');
  }
}

function testCard(size: Size, turn: number): Frame {
  const halfRows = [1, 2, 2].flatMap((step, plane) => {
    const rows = size.height / step;
    return Array.from({ length: 2 * rows }, (_, half) =>
      Buffer.alloc(size.width / step / 2, levelAt(plane, half % 2, half / 2 / rows, turn)),
    );
  });
  return videoFrameOver(Buffer.concat(halfRows), { ...size, format: AV_PIX_FMT_YUV420P });
}

function showsCard(frame: Frame, turn: number): boolean {
  const { width, height, data, linesize } = frame;
  // Cameras and hosts use 4:2:0 and 4:2:2, so a device may write either.
  const chromaRows = frame.format === AV_PIX_FMT_YUVJ422P ? height : height / 2;
  return data!.every((bytes, plane) => {
    const strideBytes = linesize[plane] ?? 0;
    const columns = plane === 0 ? width : width / 2;
    const rows = plane === 0 ? height : chromaRows;
    const isRight = (across: number, down: number): boolean => {
      const level = bytes[Math.floor(down * rows) * strideBytes + Math.floor(across * columns)] ?? NaN;
      return Math.abs(level - levelAt(plane, across, down, turn)) <= TOLERANCE;
    };
    return PLACES.every((down) => PLACES.every((across) => isRight(across, down)));
  });
}
