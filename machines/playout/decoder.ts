/**
 * Decides which compressed frames are decoded. A frame is shown only if every frame that it depends on
 * was decoded whole, so after any loss the sink holds its last picture until a key frame comes.
 */
import { and, assign, emit, enqueueActions, not, setup } from 'xstate';
import { inWords } from '../../model/numbers.js';

/** A key frame is asked for again after this long, in case that one was lost too. */
const ASK_AGAIN_US = 700_000;
/** Frames that may wait for the decoder. More would all be late. */
const MAX_BACKLOG = 30;
/**
 * Decoding time as a share of the frame interval: where the frame rate is limited, its target, and where
 * the limit is lifted.
 */
const LOAD = { most: 0.9, aim: 0.7, least: 0.6 };

type Event =
  | { type: 'FRAME'; key: boolean; number: number; backlog: number; nowUs: number }
  | { type: 'DAMAGED'; reason: string; nowUs: number }
  /** The usual time to turn one frame into a JPEG, and the rate that the host wants. */
  | { type: 'COST'; costUs: number; fps: number }
  | { type: 'UNUSED'; reason: string };

type Emitted = { type: 'decode' } | { type: 'drop' } | { type: 'discard' } | { type: 'ask' };

interface Context {
  number: number;
  askedUs: number;
  /** 0 while the decoder keeps up. */
  maxFps: number;
  reason: string;
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;

/** It runs beside the UVC sink's own machine, as that stage's `decoder` region. */
export const decoderMachine = setup({
  types: { context: {} as Context, events: {} as Event, emitted: {} as Emitted },
  guards: {
    key: ({ event }) => event.type === 'FRAME' && event.key,
    follows: ({ context, event }) => event.type === 'FRAME' && event.number === context.number + 1,
    swamped: ({ event }) => event.type === 'FRAME' && event.backlog >= MAX_BACKLOG,
    overloaded: ({ event }) => event.type === 'COST' && event.costUs * event.fps > LOAD.most * 1e6,
    relieved: ({ event }) => event.type === 'COST' && event.costUs * event.fps < LOAD.least * 1e6,
    limited: ({ context }) => context.maxFps > 0,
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
      const fits = Math.max(1, Math.min(event.fps - 1, Math.floor((LOAD.aim * 1e6) / event.costUs)));
      // Each change restarts the client's encoder, so small ones are let pass.
      const maxFps = Math.abs(fits - context.maxFps) > context.maxFps / 4 ? fits : context.maxFps;
      return {
        maxFps,
        reason: `A frame takes ${inWords(event.costUs)} to decode here, so the client is to send ${maxFps} a second.`,
      };
    }),
  },
}).createMachine({
  id: 'uvc-sink',
  context: { number: 0, askedUs: -Infinity, maxFps: 0, reason: 'Frames come as JPEGs.' },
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
            assign({ maxFps: 0, askedUs: -Infinity, reason: ({ event }) => event.reason }),
          ],
        },
      },
      states: {
        unused: {},
        'awaiting-key': { on: { COST: { guard: 'overloaded', actions: 'limit' } } },
        decoding: {
          initial: 'keeping-up',
          on: { FRAME: { guard: and(['follows', not('swamped')]), actions: 'decode' } },
          states: {
            'keeping-up': {
              always: { guard: 'limited', target: 'too-slow' },
              on: { COST: { guard: 'overloaded', actions: 'limit' } },
            },
            'too-slow': {
              on: {
                COST: [
                  {
                    guard: 'relieved',
                    target: 'keeping-up',
                    actions: assign({ maxFps: 0, reason: 'The decoder keeps up again.' }),
                  },
                  { actions: 'limit' },
                ],
              },
            },
          },
        },
      },
    },
  },
});
