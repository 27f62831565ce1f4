/**
 * Goal: send a screen only while it changes, and leave it sharp when it stops.
 *
 * A frame that equals the last one sent is not even decoded. After motion, the same frame is encoded again, and each
 * time adds detail, until a repeat is nearly empty. A small change to a sharp screen, as typing makes, had all the bits
 * that it wanted, and is not repeated. Frames are left out before the encoder, so none loses its reference.
 *
 * The screen gives way to the call. A step that works all the time and still gets less than a core shows that the
 * relay is starved, and it then rests between frames. Where there are cores to spare and one is too slow for the
 * encoder, two share each frame.
 *
 * Limits: a capture device that adds noise never gives equal frames, so its screen is encoded all the time.
 */
import { and, assign, emit, not, or, setup, stateIn } from 'xstate';

/** A shorter pause is a video with fewer frames than the feed. */
const PAUSE_US = 50_000;
/** Sharpening ends with this many nearly empty repeats in a row, and at the latest after `most`. */
const REPEATS = { empty: 2, most: 90 };
/** A change is small if it takes the link no longer than this, which is a quarter of a frame's share at 30 a second. */
const SMALL_CHANGE_US = 8000;
/** How far ahead of its bit rate the stream may be. */
const CREDIT_US = 50_000;
/** The cores that the whole relay gets while the screen is being worked on: where it is starved, and where that ends. */
const CORES = { starved: 0.7, enough: 0.85 };
/** The same while no camera is decoded. Sound alone needs little, so a computer that is merely busy keeps its frames. */
const CORES_ALONE = { starved: 0.3, enough: 0.4 };
/** Steps are judged together once they have taken this long, so that one hiccup decides nothing. */
const JUDGED_US = 100_000;
/** A starved relay works on the screen for about this share of the time for each core that it gets, so less with less. */
const WORK_PER_CORE = 0.4;
const MOST_REST_US = 2_000_000;
/** Frames are split after this many in a row that each took one core longer to encode than they last. */
const SLOW_FRAMES = 10;

type Event =
  /**
   * `changed` compares it with the last frame that was taken. While `blocked`, the viewer takes none. While `busy`,
   * the last frame is still being encoded.
   */
  | { type: 'FRAME'; changed: boolean; blocked: boolean; busy: boolean; nowUs: number }
  /** One step in software took `tookUs`, in which the whole process had `cpuUs` of processor time. */
  | { type: 'WORKED'; tookUs: number; cpuUs: number; besideCamera: boolean; nowUs: number }
  /** `linkUs` is the frame's length at the present bit rate. It is `slow` if software took over a frame interval. */
  | { type: 'SENT'; linkUs: number; key: boolean; empty: boolean; slow: boolean; nowUs: number }
  | { type: 'KEY_WANTED' };

interface Context {
  /** Whether a repeat can add anything. Not so for JPEGs. */
  sharpens: boolean;
  wantsKey: boolean;
  changedUs: number;
  /** When all that was sent would have left at the bit rate. */
  paidUs: number;
  repeats: number;
  emptyRepeats: number;
  /** Whether the screen was sharp, and has had only small changes since. */
  keptSharp: boolean;
  /** Of the steps that have not been judged yet. */
  work: { tookUs: number; cpuUs: number };
  /** What the steps that were judged last had. */
  cores: number;
  needs: typeof CORES;
  /** No frame is begun before this time. */
  restedUs: number;
  slowFrames: number;
  /** It stays on, since each change costs a key frame. */
  sliced: boolean;
  reason: string;
}

const NO_WORK = { tookUs: 0, cpuUs: 0 };

const isSmall = (event: Event): boolean =>
  event.type === 'SENT' && !event.key && event.linkUs <= SMALL_CHANGE_US;

const because = (reason: string) => ({ type: 'because', params: reason }) as const;

export const screenMachine = setup({
  types: {
    context: {} as Context,
    input: {} as { sharpens: boolean },
    events: {} as Event,
    emitted: {} as { type: 'encode'; key: boolean } | { type: 'drop' },
  },
  guards: {
    news: ({ context, event }) => event.type === 'FRAME' && (event.changed || context.wantsKey),
    room: ({ context, event }) =>
      event.type === 'FRAME' && !event.blocked && context.paidUs < event.nowUs + CREDIT_US,
    rested: ({ context, event }) => event.type === 'FRAME' && !event.busy && event.nowUs >= context.restedUs,
    starved: ({ context }) => context.cores < context.needs.starved,
    relieved: ({ context }) => context.cores > context.needs.enough,
    paused: ({ context, event }) => event.type === 'FRAME' && event.nowUs - context.changedUs > PAUSE_US,
    small: ({ event }) => isSmall(event),
    sharp: ({ context }) =>
      !context.sharpens ||
      context.keptSharp ||
      context.emptyRepeats >= REPEATS.empty ||
      context.repeats >= REPEATS.most,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    encode: emit(({ context }) => ({ type: 'encode' as const, key: context.wantsKey })),
    moved: assign(({ event }) => ({
      changedUs: 'nowUs' in event ? event.nowUs : 0,
      wantsKey: false,
      repeats: 0,
      emptyRepeats: 0,
    })),
    weigh: assign(({ context: { work }, event }) => {
      if (event.type !== 'WORKED') return {};
      const tookUs = work.tookUs + event.tookUs;
      const cpuUs = work.cpuUs + event.cpuUs;
      if (tookUs < JUDGED_US) return { work: { tookUs, cpuUs } };
      return { work: NO_WORK, cores: cpuUs / tookUs, needs: event.besideCamera ? CORES : CORES_ALONE };
    }),
    countSlow: assign(({ context, event }) => {
      const slowFrames = event.type === 'SENT' && event.slow ? context.slowFrames + 1 : 0;
      return { slowFrames, sliced: context.sliced || slowFrames >= SLOW_FRAMES };
    }),
    rest: assign(({ context, event }) => {
      if (event.type !== 'WORKED' || event.tookUs === 0) return {};
      // The rest that decoding earned is still owed after encoding.
      const fromUs = Math.max(event.nowUs, context.restedUs + event.tookUs);
      const restUs = event.tookUs * (1 / (WORK_PER_CORE * context.cores) - 1);
      return { restedUs: Math.min(event.nowUs + MOST_REST_US, fromUs + restUs) };
    }),
    count: assign(({ context, event }) => {
      if (event.type !== 'SENT') return {};
      return {
        paidUs: Math.max(context.paidUs, event.nowUs - CREDIT_US) + event.linkUs,
        repeats: context.repeats + 1,
        keptSharp: context.keptSharp && isSmall(event),
        // On a screen that was not sharp, a change may be small and still leave something to sharpen.
        emptyRepeats: event.empty && context.repeats > 0 ? context.emptyRepeats + 1 : 0,
      };
    }),
  },
}).createMachine({
  id: 'feeds',
  context: ({ input }) => ({
    ...input,
    wantsKey: true,
    changedUs: 0,
    paidUs: -Infinity,
    repeats: 0,
    emptyRepeats: 0,
    keptSharp: false,
    work: NO_WORK,
    cores: 1,
    needs: CORES,
    restedUs: -Infinity,
    slowFrames: 0,
    sliced: false,
    reason: 'No frame has been sent yet.',
  }),
  type: 'parallel',
  states: {
    screen: {
      initial: 'still',
      on: {
        KEY_WANTED: { actions: assign({ wantsKey: true }) },
        SENT: { actions: 'count' },
        FRAME: [
          {
            guard: and(['news', 'room', or([stateIn({ pace: 'free' }), 'rested'])]),
            target: '.moving',
            actions: [because('The screen changes.'), 'encode', 'moved'],
          },
          { guard: 'news', actions: emit({ type: 'drop' }) },
        ],
      },
      states: {
        still: {
          on: {
            // A slow encoder shows the size of a change only after the pause.
            SENT: {
              guard: not('small'),
              target: 'sharpening',
              actions: ['count', because('The last change was too large to be sharp.')],
            },
          },
        },
        moving: {
          on: {
            FRAME: {
              guard: and([not('news'), 'paused']),
              target: 'sharpening',
              actions: because('The screen has stopped changing.'),
            },
          },
        },
        sharpening: {
          always: {
            guard: 'sharp',
            target: 'still',
            actions: [assign({ keptSharp: true }), because('The screen is sharp.')],
          },
          on: { FRAME: { guard: and([not('news'), 'room', 'rested']), actions: 'encode' } },
        },
      },
    },
    pace: {
      initial: 'free',
      states: {
        free: {
          on: { WORKED: { actions: 'weigh' }, SENT: { actions: 'countSlow' } },
          always: {
            guard: 'starved',
            target: 'starved',
            actions: because('This relay is short of CPU, so the screen rests between frames.'),
          },
        },
        starved: {
          on: { WORKED: { actions: ['weigh', 'rest'] } },
          always: {
            guard: 'relieved',
            target: 'free',
            actions: [assign({ restedUs: -Infinity }), because('There is CPU for every frame again.')],
          },
        },
      },
    },
  },
});
