/**
 * Goal: tell a computer that is short of processor time from a slow link, since both make media late.
 *
 * A timer that fires late shows that this end was held up, whatever the link did.
 *
 * Limits: it sees the event loop alone. A codec that is slow on another thread is judged by its own time.
 */
import { assign, emit, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';

/** The stalls of this long are added up. */
export const STALLS_SPAN_US = 1_000_000;
/** As long as the queue at which frames are held back. */
const SHORT_US = 100_000;
/** Less than this is the odd hiccup that every computer has. */
const STILL_SHORT_US = 50_000;
const CALM_MS = 1500;

/** `totalUs` is of all stalls in the last span. */
type Event = { type: 'STALLED'; totalUs: number };

/** It runs beside the uplink's machine and beside the epoch clock's, as that stage's `processor` region. */
export const processorMachine = setup({
  types: { context: {} as { reason: string }, events: {} as Event, emitted: {} as { type: 'changed' } },
  guards: { atLeast: ({ event }, us: number) => event.totalUs >= us },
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
              guard: { type: 'atLeast', params: SHORT_US },
              target: 'short',
              actions: [
                assign(({ event }) => ({
                  reason: `This computer held the call up for ${inWords(event.totalUs)}, so it is short of CPU.`,
                })),
                emit({ type: 'changed' }),
              ],
            },
          },
        },
        short: {
          on: {
            STALLED: { guard: { type: 'atLeast', params: STILL_SHORT_US }, target: 'short', reenter: true },
          },
          after: {
            [CALM_MS]: {
              target: 'enough',
              actions: [assign({ reason: 'This computer keeps up again.' }), emit({ type: 'changed' })],
            },
          },
        },
      },
    },
  },
});
