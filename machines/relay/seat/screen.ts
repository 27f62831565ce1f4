/**
 * Goal: send a screen only while it changes, and leave it sharp when it stops.
 *
 * A frame that equals the last one sent is not even decoded. After motion, the same frame is encoded again, and each
 * time adds detail, until a repeat is nearly empty. A small change to a sharp screen, as typing makes, had all the bits
 * that it wanted, and is not repeated. Frames are left out before the encoder, so none loses its reference.
 *
 * Limits: a capture device that adds noise never gives equal frames, so its screen is encoded all the time.
 */
import { assign, emit, not, setup } from 'xstate';

/** A shorter pause is a video with fewer frames than the feed. */
const PAUSE_US = 50_000;
/** Sharpening ends with this many nearly empty repeats in a row, and at the latest after `most`. */
const REPEATS = { empty: 2, most: 90 };
/** A change is small if it takes the link no longer than this, which is a quarter of a frame's share at 30 a second. */
const SMALL_CHANGE_US = 8000;

type Event =
  /** A frame, compared with the last that was taken. There is `room` if the link and the processor can take it now. */
  | { type: 'CHANGED' | 'UNCHANGED'; room: boolean; nowUs: number }
  /** `linkUs` is the frame's length at the present bit rate. */
  | { type: 'SENT'; linkUs: number; key: boolean; empty: boolean };

interface Context {
  /** Whether a repeat can add anything. Not so for JPEGs. */
  sharpens: boolean;
  changedUs: number;
  repeats: number;
  emptyRepeats: number;
  /** Whether the screen was sharp, and has had only small changes since. */
  keptSharp: boolean;
}

const isSmall = (event: Event): boolean =>
  event.type === 'SENT' && !event.key && event.linkUs <= SMALL_CHANGE_US;

export const screenMachine = setup({
  types: {
    context: {} as Context,
    input: {} as { sharpens: boolean },
    events: {} as Event,
    emitted: {} as { type: 'encode' | 'drop' },
  },
  guards: {
    room: ({ event }) => 'room' in event && event.room,
    paused: ({ context, event }) => 'nowUs' in event && event.nowUs - context.changedUs > PAUSE_US,
    small: ({ event }) => isSmall(event),
    sharp: ({ context }) =>
      !context.sharpens ||
      context.keptSharp ||
      context.emptyRepeats >= REPEATS.empty ||
      context.repeats >= REPEATS.most,
  },
  actions: {
    encode: emit({ type: 'encode' }),
    count: assign(({ context, event }) => {
      if (event.type !== 'SENT') return {};
      return {
        repeats: context.repeats + 1,
        keptSharp: context.keptSharp && isSmall(event),
        // On a screen that was not sharp, a change may be small and still leave something to sharpen.
        emptyRepeats: event.empty && context.repeats > 0 ? context.emptyRepeats + 1 : 0,
      };
    }),
  },
}).createMachine({
  id: 'screen',
  context: ({ input }) => ({ ...input, changedUs: 0, repeats: 0, emptyRepeats: 0, keptSharp: false }),
  initial: 'still',
  on: {
    SENT: { actions: 'count' },
    CHANGED: [
      {
        guard: 'room',
        target: '.moving',
        actions: ['encode', assign(({ event }) => ({ changedUs: event.nowUs, repeats: 0, emptyRepeats: 0 }))],
      },
      { actions: emit({ type: 'drop' }) },
    ],
  },
  states: {
    // A slow encoder shows the size of a change only after the pause.
    still: { on: { SENT: { guard: not('small'), target: 'sharpening', actions: 'count' } } },
    moving: { on: { UNCHANGED: { guard: 'paused', target: 'sharpening' } } },
    sharpening: {
      always: { guard: 'sharp', target: 'still', actions: assign({ keptSharp: true }) },
      on: { UNCHANGED: { guard: 'room', actions: 'encode' } },
    },
  },
});
