/**
 * Goal: interlaced footage at its full height and without combing, each picture stamped with its own field's time.
 *
 * It looks one frame ahead, so it is for sources whose stamps say when to show a picture. A progressive
 * stream never enters the filter.
 */
import * as av from 'node-av/constants';
import { CodecContext, type Frame, type Stream } from 'node-av/lib';
import { describe, FilterChain } from '../filter-chain.js';

/** From this rate on there is room for a picture from each field. */
const FIELD_RATE_FPS = 50;
/** The filter refuses a picture with fewer pixels on a side. */
const SMALLEST_SIDE = 16;

export type FieldOrder = 'top-first' | 'bottom-first';

/** What the container says; undefined for progressive footage. */
export function fieldOrderOf({ codecpar }: Stream): FieldOrder | undefined {
  // node-av shows this only as an option of a codec.
  using context = new CodecContext();
  context.allocContext3(null);
  context.parametersToContext(codecpar);
  const order = context.getOption('field_order', av.AV_OPT_TYPE_INT);
  // FFmpeg writes TB for footage whose top field comes first, and BT for the other.
  if (order === av.AV_FIELD_TT || order === av.AV_FIELD_TB) return 'top-first';
  return order === av.AV_FIELD_BB || order === av.AV_FIELD_BT ? 'bottom-first' : undefined;
}

/** `order` is for codecs whose frames carry no flag. Stamps are in microseconds, and each frame lasts until the next. */
export async function* deinterlace(
  frames: AsyncIterable<Frame>,
  order: FieldOrder | undefined,
  fps: number,
): AsyncGenerator<Frame> {
  const mode = fps >= FIELD_RATE_FPS ? 'send_field' : 'send_frame';
  // bwdif counts time in halves of what it is given.
  const filters = `bwdif=mode=${mode}:deint=interlaced,settb=1/1000000`;
  let open: { chain: FilterChain; format: string } | undefined;
  let framesHaveFlags = false;
  try {
    for await (const frame of frames) {
      framesHaveFlags ||= frame.hasFlags(av.AV_FRAME_FLAG_INTERLACED);
      if (order && !framesHaveFlags) flag(frame, order);
      if (open && open.format !== describe(frame)) {
        yield* open.chain.drain();
        open.chain.close();
        open = undefined;
      }
      if (frame.hasFlags(av.AV_FRAME_FLAG_INTERLACED) && Math.min(frame.width, frame.height) >= SMALLEST_SIDE)
        open ??= { chain: new FilterChain(), format: describe(frame) };
      if (open) yield* open.chain.run(frame, filters);
      else yield frame;
    }
    if (open) yield* open.chain.drain();
  } finally {
    open?.chain.close();
  }
}

function flag(frame: Frame, order: FieldOrder): void {
  frame.setFlags(av.AV_FRAME_FLAG_INTERLACED);
  if (order === 'top-first') frame.setFlags(av.AV_FRAME_FLAG_TOP_FIELD_FIRST);
  else frame.clearFlags(av.AV_FRAME_FLAG_TOP_FIELD_FIRST);
}
