/**
 * Goal: whatever the user does reaches the host, however late within the limit. Past it nothing more is sent until
 * the user has seen what was lost.
 *
 * Like the relay's end, it is told only counts and times, so no keystroke can reach a log or the inspector.
 */
import { assign, emit, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';
import { MAX_INPUT_DELAY_US, MAX_WAITING_INPUTS } from '../../model/seat.js';

/** Input that has waited for this long is shown as held up. */
const DELAYED_US = 700_000;
/** The relay confirms ten times a second, so a stream that confirms nothing for this long is stuck. */
const STUCK_US = 1_000_000;

type Event =
  | { type: 'INPUT'; waiting: number }
  /**
   * `waitedUs` is the age of the oldest input that the host has not taken, or of a silence in a drag or a paste.
   * `stuckUs` is how long the stream has delivered none of what it was given.
   */
  | { type: 'TICK'; waitedUs: number; stuckUs: number }
  /** The relay has ended the session. `lost` is whether anything was lost that the user would miss. */
  | { type: 'STOPPED'; reason: string; lost: boolean }
  | { type: 'REFUSED'; reason: string }
  | { type: 'RESUME' };

type Emitted = { type: 'queue' | 'drop' | 'redial' | 'stop' | 'begin' };

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const told = { type: 'because', params: ({ event }: { event: { reason: string } }) => event.reason } as const;
const tooLate = {
  guard: 'tooLate',
  target: '#input.stopped',
  actions: because(`Input was held up for over ${inWords(MAX_INPUT_DELAY_US)}.`),
} as const;
const again = {
  target: '#input.open',
  reenter: true,
  actions: [because('Input goes on.'), 'begin'],
} as const;

export const inputMachine = setup({
  types: { context: {} as { reason: string }, events: {} as Event, emitted: {} as Emitted },
  guards: {
    full: ({ event }) => event.type === 'INPUT' && event.waiting >= MAX_WAITING_INPUTS,
    tooLate: ({ event }) => event.type === 'TICK' && event.waitedUs > MAX_INPUT_DELAY_US,
    delayed: ({ event }) => event.type === 'TICK' && event.waitedUs > DELAYED_US,
    prompt: ({ event }) => event.type === 'TICK' && event.waitedUs <= DELAYED_US,
    stuck: ({ event }) => event.type === 'TICK' && event.stuckUs > STUCK_US,
    nothingLost: ({ event }) => event.type === 'STOPPED' && !event.lost,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    drop: emit({ type: 'drop' }),
    begin: emit({ type: 'begin' }),
  },
}).createMachine({
  id: 'input',
  context: { reason: 'Input goes to the host.' },
  initial: 'open',
  on: { INPUT: { actions: 'drop' }, REFUSED: { target: '.refused', actions: told } },
  states: {
    open: {
      initial: 'prompt',
      on: {
        INPUT: [
          { guard: 'full', target: 'stopped', actions: ['drop', because('Too much input waits.')] },
          { actions: emit({ type: 'queue' }) },
        ],
        STOPPED: [
          { guard: 'nothingLost', ...again },
          { target: 'stopped.told', actions: told },
        ],
      },
      states: {
        prompt: {
          on: {
            TICK: [tooLate, { guard: 'delayed', target: 'delayed', actions: because('Input is held up.') }],
          },
        },
        delayed: {
          on: {
            TICK: [
              tooLate,
              { guard: 'prompt', target: 'prompt', actions: because('Input has caught up.') },
              { guard: 'stuck', actions: emit({ type: 'redial' }) },
            ],
          },
        },
      },
    },
    stopped: {
      initial: 'asking',
      states: {
        // Only the relay knows how much got through, and until it has said, more of it may still arrive.
        asking: {
          entry: emit({ type: 'stop' }),
          on: { STOPPED: [{ guard: 'nothingLost', ...again }, { target: 'told' }] },
        },
        told: { on: { RESUME: again } },
      },
    },
    refused: {},
  },
});
