/**
 * Goal: frames go as they were captured wherever a local link carries that, and compressed everywhere else.
 *
 * A local call begins in passthrough. A compressed call comes back to it only after padding has filled the
 * bandwidth that it needs, so a try that fails costs no frame and no sound.
 *
 * Limits: what was already in the socket when a link narrowed still has to cross it, and is lost as stale.
 *
 * Rejected: always beginning compressed, which would cost every local call CPU and some seconds of quality.
 */
import { assign, emit, setup } from 'xstate';
import { QUEUED_US } from '../../model/paths/path.js';
import { STANDING_US } from '../link/bandwidth-estimator.js';
import type { Fit } from './passthrough-judge.js';

/** After a failure the next try waits this long, and twice as long after each further one. */
const PATIENCE_MS = { first: 4000, most: 60_000 };

type Event =
  /** The codecs that both ends have are known. `fresh` is true for a new stream. */
  { type: 'AGREED'; compresses: boolean; passes: boolean; local: boolean; fresh: boolean } | { type: Fit };

interface Context {
  failures: number;
  reason: string;
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const AS_CAPTURED = because('Frames and sound go as they were captured.');
const CARRIED = { target: 'proven', actions: because('The link carries the frames as they are.') } as const;
const GIVE_UP = { target: '#compressed.waiting', actions: ['fail', 'giveUp'] } as const;

/** It runs beside the uplink's own machine, as that stage's `rate` region. */
export const rateMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as { type: 'pass' | 'try-link' | 'compress' | 'give-up' | 'aim-higher' },
    tags: {} as 'compressed' | 'proving' | 'trying',
  },
  delays: {
    patience: ({ context }) => Math.min(PATIENCE_MS.most, PATIENCE_MS.first * 2 ** (context.failures - 1)),
  },
  guards: {
    cannotCompress: ({ event }) => event.type === 'AGREED' && !event.compresses,
    cannotPass: ({ event }) => event.type === 'AGREED' && !event.passes,
    local: ({ event }) => event.type === 'AGREED' && event.passes && event.local,
    newStream: ({ event }) => event.type === 'AGREED' && event.fresh,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    fail: assign(({ context }) => ({
      failures: context.failures + 1,
      reason: 'The link does not carry frames as they are.',
    })),
    compress: emit({ type: 'compress' }),
    giveUp: emit({ type: 'give-up' }),
    forget: assign({ failures: 0 }),
  },
}).createMachine({
  id: 'uplink',
  context: { failures: 0, reason: 'No codec has been agreed yet.' },
  initial: 'rate',
  states: {
    rate: {
      initial: 'undecided',
      on: { AGREED: { guard: 'cannotCompress', target: '.passthrough.only', actions: AS_CAPTURED } },
      states: {
        undecided: {
          on: {
            AGREED: [
              { guard: 'cannotCompress', target: 'passthrough.only', actions: AS_CAPTURED },
              { guard: 'local', target: 'passthrough', actions: AS_CAPTURED },
              {
                guard: 'cannotPass',
                target: 'compressed',
                actions: ['compress', because('Frames can only go compressed.')],
              },
              {
                target: 'compressed',
                actions: ['compress', because('The relay is not on the local network.')],
              },
            ],
          },
        },
        passthrough: {
          entry: emit({ type: 'pass' }),
          initial: 'proving',
          on: {
            AGREED: [
              { guard: 'cannotCompress', target: '.only' },
              { guard: 'newStream', target: '.proving' },
            ],
            short: { target: '.doubted', actions: because('Frames are late.') },
            narrow: { target: '.failing', actions: because('Frames are stuck.') },
          },
          states: {
            only: { on: { short: {}, narrow: {} } },
            // A little padding, and then one frame at a time, since a few frames would block a slow link for seconds.
            proving: { tags: 'proving', entry: emit({ type: 'try-link' }), on: { carried: CARRIED } },
            proven: { after: { [PATIENCE_MS.most]: { actions: 'forget' } } },
            // A hiccup looks like a narrow link at first.
            doubted: { on: { carried: CARRIED, short: {} }, after: { [STANDING_US / 1000]: GIVE_UP } },
            // After a stall of this computer, acknowledgements may be waiting to be read.
            failing: {
              on: { carried: CARRIED, short: {}, narrow: {} },
              after: { [QUEUED_US / 1000]: GIVE_UP },
            },
          },
        },
        compressed: {
          id: 'compressed',
          tags: 'compressed',
          initial: 'needed',
          states: {
            needed: {
              on: {
                promising: {
                  target: 'trying',
                  actions: because('The link is clean and local, so it may carry frames as they are.'),
                },
              },
            },
            waiting: { after: { patience: 'needed' } },
            trying: {
              tags: 'trying',
              entry: emit({ type: 'aim-higher' }),
              on: {
                narrow: { target: 'waiting', actions: 'fail' },
                carried: { target: '#uplink.rate.passthrough.proven', actions: AS_CAPTURED },
              },
            },
          },
        },
      },
    },
  },
});
