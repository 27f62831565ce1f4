/**
 * Goal: tell a computer that is short of CPU from a slow link, since both make media late.
 *
 * A timer that fires late shows that this end was held up, whatever the link did.
 *
 * Limits: it sees the event loop alone. A codec that is slow on another thread is judged by its frame budget.
 */
import { assign, emit, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';

/** Stalls and the costs of frames are judged over this long. */
export const SPAN_US = 1_000_000;
/** The share of the time in stalls from which an end is short of CPU, and from which its sound breaks up. */
export const STALLED = { short: 0.1, severe: 0.25 };
/** A shortage, or the calm after one, counts as lasting after this long. */
export const LASTING_MS = 1500;

/** It runs beside the uplink's machine and beside the epoch clock's, as that stage's `processor` region. */
export const processorMachine = setup({
  types: {
    context: {} as { reason: string },
    events: {} as { type: 'STALLED'; share: number },
    emitted: {} as { type: 'changed' },
  },
}).createMachine({
  id: 'processor',
  context: { reason: 'This computer keeps up.' },
  initial: 'processor',
  states: {
    processor: {
      initial: 'enough',
      states: {
        enough: {
          on: {
            STALLED: {
              target: 'short',
              actions: [
                assign(({ event }) => ({
                  reason: `This computer held the call up for ${inWords(event.share * SPAN_US)}, so it is short of CPU.`,
                })),
                emit({ type: 'changed' }),
              ],
            },
          },
        },
        short: {
          on: { STALLED: { target: 'short', reenter: true } },
          after: {
            [LASTING_MS]: {
              target: 'enough',
              actions: [assign({ reason: 'This computer keeps up again.' }), emit({ type: 'changed' })],
            },
          },
        },
      },
    },
  },
});
