// Acts on the bandwidth estimator's verdicts. The state says by which rule the estimator moves the budget.
import { assign, emit, setup } from 'xstate';
import { bitRateInWords } from '../../model/basics/numbers.js';
import { STANDING_US, type Phase } from './bandwidth-estimator.js';

/** The wait before the next try for more. It is four times as long after each try that found the same limit. */
const HOLD_MS = { first: 500, most: 4000 };

type Event =
  /** Media has moved to a path. */
  | { type: 'START' }
  | { type: 'STOP' }
  | { type: 'shared' }
  /** `sameLimit` is whether the link carried about what it did when it was last full. */
  | { type: 'steady'; sameLimit: boolean }
  /** The link has taken markedly more than it was known to carry. */
  | { type: 'widened' }
  /** `lagUs` is how long a cut takes to show. */
  | { type: 'queueing'; arrivedBps: number; overflows: boolean; lagUs: number };

interface Context {
  holdMs: number;
  lagUs: number;
  overflowed: boolean;
  reason: string;
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const QUEUEING = { target: '#draining', actions: 'noteQueue' } as const;
const SHARED = { target: '#sharing', actions: because('Another flow fills the link.') } as const;

/** It runs as the `bandwidth` region of the uplink, and of the epoch clock for the downlink. */
export const bandwidthMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as { type: 'undo-cut' | 'settle' },
    tags: {} as Phase,
  },
  delays: {
    hold: ({ context }) => context.holdMs,
    lag: ({ context }) => context.lagUs / 1000,
  },
  guards: { overflowed: ({ context }) => context.overflowed },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    noteQueue: assign(({ event }) =>
      event.type === 'queueing'
        ? {
            lagUs: event.lagUs,
            overflowed: event.overflows,
            reason: `The link carries ${bitRateInWords(event.arrivedBps)}.`,
          }
        : {},
    ),
    planHold: assign(({ context, event }) => ({
      holdMs:
        event.type === 'steady' && event.sameLimit
          ? Math.min(HOLD_MS.most, 4 * context.holdMs)
          : HOLD_MS.first,
    })),
  },
}).createMachine({
  id: 'uplink',
  context: { holdMs: HOLD_MS.first, lagUs: 0, overflowed: false, reason: 'No media is being sent.' },
  initial: 'bandwidth',
  states: {
    bandwidth: {
      initial: 'unused',
      on: {
        START: { target: '.free.ramping', actions: because('Finding out what the link carries.') },
        STOP: { target: '.unused', actions: because('No media is being sent.') },
      },
      states: {
        unused: {},
        free: {
          id: 'free',
          initial: 'ramping',
          on: { queueing: QUEUEING, shared: SHARED },
          states: {
            ramping: { tags: 'ramping' },
            holding: {
              tags: 'holding',
              after: {
                hold: {
                  target: 'probing',
                  actions: because('Trying whether the link carries more.'),
                },
              },
            },
            probing: {
              tags: 'probing',
              on: { widened: { target: 'ramping', actions: because('The link carries more than it did.') } },
            },
            resumed: { type: 'history' },
          },
        },
        draining: {
          id: 'draining',
          tags: 'draining',
          initial: 'doubting',
          on: { shared: SHARED },
          states: {
            doubting: {
              always: { guard: 'overflowed', target: 'sure' },
              on: {
                steady: {
                  target: '#free.resumed',
                  actions: [emit({ type: 'undo-cut' }), because('The queue went by itself.')],
                },
              },
              after: { lag: 'sure' },
            },
            sure: {
              on: {
                steady: {
                  target: '#free.holding',
                  actions: ['planHold', emit({ type: 'settle' }), because('The queue has drained.')],
                },
              },
            },
          },
        },
        sharing: {
          id: 'sharing',
          tags: 'sharing',
          initial: 'queued',
          on: { queueing: QUEUEING },
          states: {
            queued: { on: { steady: 'empty' } },
            empty: {
              on: { shared: 'queued' },
              after: {
                [STANDING_US / 1000]: {
                  target: '#free.ramping',
                  actions: because('The other flow has left the link.'),
                },
              },
            },
          },
        },
      },
    },
  },
});
