/**
 * Decides which compressed frames are decoded. A frame is shown only if every frame that it depends on
 * was decoded whole, so after any loss the sink holds its last picture until a key frame comes.
 *
 * It also limits the caller's frame rate. With cores to spare, the slower of the two steps may take most of the
 * time. Where the steps hold up the event loop, as under a quota, both together get a small share, so that sound
 * has the rest.
 *
 * Slices cost processor time and memory, so a frame is split only where one core is too slow and others are free.
 */
import { and, assign, emit, enqueueActions, not, setup } from 'xstate';
import { inWords, percentile } from '../../model/basics/numbers.js';

/** A key frame is asked for again after this long, in case that one was lost too. */
const ASK_AGAIN_US = 700_000;
/** Frames that may wait for the decoder. More would all be late. */
const MAX_BACKLOG = 30;
/**
 * Decoding time as a share of the frame interval: where the frame rate is limited, its target, and where
 * the limit is lifted.
 */
const LOAD = { most: 0.9, aim: 0.7, least: 0.6 };
/** The same for both steps together, on a relay whose event loop stalls. */
export const STARVED_LOAD = { most: 0.7, aim: 0.2, least: 0.55 };
/** The share of the time in stalls from which the relay is starved, if that holds for this many costs in a row. */
const STARVED = { stalled: 0.3, costs: 2 };
/** Fewer frames would save little, and the picture would count as frozen. */
const LEAST_STARVED_FPS = 3;
/** A starved relay's lead, as a multiple of the time that frames took when it became so, and at most. */
const STARVED_LEAD = { times: 2, mostUs: 250_000 };
/** A slow relay's lead falls to no less than this share with each cost. */
const LEAD_KEPT = 0.97;
/** A relay that keeps up takes the median of this many costs, so a slow second or two leaves its lead alone. */
const LEAD_COSTS = 5;

/** With a smaller share of the time in stalls, the event loop has a core to itself. */
const CALM_STALLED = 0.05;

/** What frames usually take, over about a second. */
export interface Cost {
  /** The slower of decoding and encoding, which run beside each other. */
  costUs: number;
  bothUs: number;
  /** Nine frames in ten become a JPEG within this time. */
  longUs: number;
  /** The rate that the host wants. */
  fps: number;
  /** The share of the time for which the event loop was held up, if that was watched. */
  stalled: number | undefined;
}

type Event =
  | { type: 'FRAME'; key: boolean; number: number; backlog: number; nowUs: number }
  | { type: 'DAMAGED'; reason: string; nowUs: number }
  | ({ type: 'COST' } & Cost)
  | { type: 'UNUSED'; reason: string };

type Emitted = { type: 'decode' } | { type: 'drop' } | { type: 'discard' } | { type: 'ask' };

interface Context {
  number: number;
  askedUs: number;
  /** 0 while the decoder keeps up. */
  maxFps: number;
  /** How long before its due time a frame must have come. */
  leadUs: number;
  /** `longUs` of the last few costs. */
  recentUs: readonly number[];
  /** How many costs in a row have come with stalls. It stays once that is enough, until frames are quick again. */
  starvedCosts: number;
  /** Whether several cores share each frame. */
  sliced: boolean;
  reason: string;
}

const isStarved = ({ starvedCosts }: Context): boolean => starvedCosts >= STARVED.costs;

function starvedCostsAfter(context: Context, { bothUs, fps, stalled = 0 }: Cost): number {
  const load = (bothUs * fps) / 1e6;
  // Fewer frames end the stalls, so their end does not show that there is room again.
  if (isStarved(context)) return load < STARVED_LOAD.least ? 0 : context.starvedCosts;
  return stalled >= STARVED.stalled && load > STARVED_LOAD.most ? context.starvedCosts + 1 : 0;
}

/** The frame rate to ask for, or 0 for no limit. */
function limitFor(context: Context, { costUs, bothUs, fps }: Cost): number {
  const { maxFps } = context;
  const starved = isStarved(context);
  if (!starved && costUs * fps <= (maxFps > 0 ? LOAD.least : LOAD.most) * 1e6) return 0;
  const affordable = 1e6 * (starved ? STARVED_LOAD.aim / bothUs : LOAD.aim / costUs);
  const fits = Math.max(
    1,
    Math.min(fps - 1, Math.max(starved ? LEAST_STARVED_FPS : 1, Math.floor(affordable))),
  );
  // Each change restarts the client's encoder, so small ones are let pass.
  return Math.abs(fits - maxFps) > Math.max(1, maxFps / 4) || maxFps === 0 ? fits : maxFps;
}

/** Each jump of the playout delay breaks the sound. So the slower a relay is, the less its lead follows each second. */
function leadAfter(before: Context, after: Context, { longUs }: Cost): number {
  if (after.maxFps === 0) return percentile(after.recentUs, 0.5) ?? longUs;
  if (!isStarved(after)) return Math.max(longUs, LEAD_KEPT * before.leadUs);
  // A frame that takes longer is dropped as late.
  return isStarved(before) ? before.leadUs : Math.min(STARVED_LEAD.mostUs, STARVED_LEAD.times * longUs);
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;

/** It runs beside the UVC sink's own machine, as that stage's `decoder` region. */
export const decoderMachine = setup({
  types: { context: {} as Context, events: {} as Event, emitted: {} as Emitted },
  guards: {
    key: ({ event }) => event.type === 'FRAME' && event.key,
    follows: ({ context, event }) => event.type === 'FRAME' && event.number === context.number + 1,
    swamped: ({ event }) => event.type === 'FRAME' && event.backlog >= MAX_BACKLOG,
    limited: ({ context }) => context.maxFps > 0,
    starved: ({ context }) => isStarved(context),
    needsSlices: ({ context, event }) =>
      event.type === 'COST' &&
      !context.sliced &&
      event.costUs * event.fps > LOAD.most * 1e6 &&
      (event.stalled ?? 1) < CALM_STALLED,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    decode: enqueueActions(({ event, enqueue }) => {
      if (event.type === 'FRAME') enqueue.assign({ number: event.number, askedUs: -Infinity });
      enqueue.emit({ type: 'decode' });
    }),
    drop: emit({ type: 'drop' }),
    discard: emit({ type: 'discard' }),
    ask: enqueueActions(({ context, event, enqueue }) => {
      if (!('nowUs' in event) || event.nowUs - context.askedUs < ASK_AGAIN_US) return;
      enqueue.assign({ askedUs: event.nowUs });
      enqueue.emit({ type: 'ask' });
    }),
    limit: assign(({ context, event }) => {
      if (event.type !== 'COST') return {};
      const recentUs = [...context.recentUs, event.longUs].slice(-LEAD_COSTS);
      const next = { ...context, recentUs, starvedCosts: starvedCostsAfter(context, event) };
      const maxFps = (next.maxFps = limitFor(next, event));
      next.leadUs = leadAfter(context, next, event);
      if (maxFps === 0)
        return { ...next, ...(context.maxFps > 0 && { reason: 'The decoder keeps up again.' }) };
      const why = isStarved(next)
        ? `This relay is short of CPU, and a frame takes ${inWords(event.bothUs)}`
        : `A frame takes ${inWords(event.costUs)} to decode here`;
      return { ...next, reason: `${why}, so the client is to send ${maxFps} a second.` };
    }),
  },
}).createMachine({
  id: 'uvc-sink',
  context: {
    number: 0,
    leadUs: 0,
    recentUs: [],
    askedUs: -Infinity,
    maxFps: 0,
    starvedCosts: 0,
    sliced: false,
    reason: 'Frames come as JPEGs.',
  },
  initial: 'decoder',
  states: {
    decoder: {
      initial: 'unused',
      on: {
        FRAME: [
          {
            guard: and(['key', not('swamped')]),
            target: '.decoding',
            actions: ['decode', because('A key frame came.')],
          },
          {
            guard: 'swamped',
            target: '.awaiting-key',
            actions: ['discard', 'drop', 'ask', because('Frames come faster than they can be decoded.')],
          },
          {
            target: '.awaiting-key',
            actions: ['drop', 'ask', because('A frame is missing, so a key frame is needed.')],
          },
        ],
        DAMAGED: {
          target: '.awaiting-key',
          actions: ['discard', 'ask', { type: 'because', params: ({ event }) => event.reason }],
        },
        UNUSED: {
          target: '.unused',
          actions: [
            'discard',
            assign({
              maxFps: 0,
              recentUs: [],
              starvedCosts: 0,
              sliced: false,
              askedUs: -Infinity,
              reason: ({ event }) => event.reason,
            }),
          ],
        },
      },
      states: {
        unused: {},
        'awaiting-key': { on: { COST: { actions: 'limit' } } },
        decoding: {
          initial: 'keeping-up',
          on: {
            FRAME: { guard: and(['follows', not('swamped')]), actions: 'decode' },
            COST: { actions: 'limit' },
          },
          states: {
            'keeping-up': {
              always: [
                { guard: 'starved', target: 'starved' },
                { guard: 'limited', target: 'too-slow' },
              ],
            },
            'too-slow': {
              on: {
                COST: {
                  guard: 'needsSlices',
                  // The decoder can change only at a key frame.
                  actions: ['limit', assign({ sliced: true }), emit({ type: 'ask' })],
                },
              },
              always: [
                { guard: 'starved', target: 'starved' },
                { guard: not('limited'), target: 'keeping-up' },
              ],
            },
            starved: {
              entry: assign({ sliced: false }),
              always: { guard: not('starved'), target: 'keeping-up' },
            },
          },
        },
      },
    },
  },
});
