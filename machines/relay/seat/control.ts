/**
 * Goal: the host gets what the controller did, whole and in order, or else a clean beginning of it. Once anything
 * is dropped the session is over, and only its user can begin another.
 *
 * It is told only the kind and age of an input, so no keystroke can reach a log or the inspector.
 *
 * Rejected: letting go of everything at the first silence. That drops what is being dragged, and makes a lone tap
 * of an Alt that is held.
 */
import { assign, emit, setup } from 'xstate';
import { inWords } from '../../../model/basics/numbers.js';
import { SILENCE_US } from '../../../model/deadlines.js';
import { MAX_INPUT_DELAY_US } from '../../../model/seat.js';

type Event =
  | { type: 'BEGIN' }
  /** `lateUs` is how long the next input has waited, in the network and here. */
  | { type: 'INPUT'; lateUs: number; presses: boolean }
  | { type: 'PASTE'; lateUs: number }
  | { type: 'PASTE_ENDED' }
  | { type: 'STOP'; reason: string }
  | { type: 'TICK'; lateUs: number; silentUs: number; holding: boolean };

type Emitted = { type: 'play' | 'paste' | 'stop-paste' | 'discard' | 'release' };

const LIMIT = inWords(MAX_INPUT_DELAY_US);

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const stopFor = <Guard extends string>(guard: Guard, reason: string) =>
  ({ guard, target: '#hid.control.stopped', actions: because(reason) }) as const;
const stale = stopFor('stale', `Input was held up for over ${LIMIT}.`);
const abandoned = (guard: 'goneWhileHolding' | 'gone') =>
  stopFor(guard, `The connection was silent for over ${LIMIT}.`);

export const controlMachine = setup({
  types: { context: {} as { reason: string }, events: {} as Event, emitted: {} as Emitted },
  guards: {
    stale: ({ event }) => 'lateUs' in event && event.lateUs > MAX_INPUT_DELAY_US,
    presses: ({ event }) => event.type === 'INPUT' && event.presses,
    silent: ({ event }) => event.type === 'TICK' && event.silentUs > SILENCE_US.pastingClient,
    heard: ({ event }) => event.type === 'TICK' && event.silentUs <= SILENCE_US.pastingClient,
    gone: ({ event }) => event.type === 'TICK' && event.silentUs > MAX_INPUT_DELAY_US,
    goneWhileHolding: ({ event }) =>
      event.type === 'TICK' && event.holding && event.silentUs > MAX_INPUT_DELAY_US,
  },
  actions: { because: assign((_, reason: string) => ({ reason })), release: emit({ type: 'release' }) },
}).createMachine({
  id: 'hid',
  context: { reason: 'Nobody has had the keyboard yet.' },
  initial: 'control',
  states: {
    control: {
      initial: 'stopped',
      states: {
        stopped: {
          on: { BEGIN: { target: 'open', actions: because('A controller has the keyboard and mouse.') } },
        },
        open: {
          initial: 'playing',
          exit: [emit({ type: 'discard' }), 'release'],
          on: {
            STOP: { target: 'stopped', actions: { type: 'because', params: ({ event }) => event.reason } },
          },
          states: {
            playing: {
              on: {
                INPUT: [stale, { actions: emit({ type: 'play' }) }],
                PASTE: [stale, { target: 'pasting', actions: because('A text is being typed.') }],
                TICK: [stale, abandoned('goneWhileHolding')],
              },
            },
            pasting: {
              initial: 'typing',
              entry: ['release', emit({ type: 'paste' })],
              exit: emit({ type: 'stop-paste' }),
              on: {
                INPUT: { guard: 'presses', target: 'playing', actions: because('The paste was cancelled.') },
                PASTE_ENDED: { target: 'playing', actions: because('The paste has ended.') },
              },
              states: {
                typing: {
                  on: {
                    TICK: {
                      guard: 'silent',
                      target: 'waiting',
                      actions: because('The controller is silent.'),
                    },
                  },
                },
                waiting: {
                  on: {
                    TICK: [
                      abandoned('gone'),
                      { guard: 'heard', target: 'typing', actions: because('The controller is back.') },
                    ],
                  },
                },
              },
            },
          },
        },
      },
    },
  },
});
