/**
 * Decides which input reaches the host. Whatever ends or interrupts control lets go of every key and
 * button. It is told only the kind and age of an input, so no keystroke can reach a log or the inspector.
 */
import { assign, emit, setup } from 'xstate';
import { inWords } from '../../../model/numbers.js';
import {
  lifecycleContext,
  lifecycleDelays,
  lifecycleStates,
  lifecycleTransitions,
  tracked,
} from '../../playout/sink-lifecycle.js';
import type { LifecycleContext, LifecycleEmitted, LifecycleEvent } from '../../playout/sink-lifecycle.js';

/** Input that queued for longer was meant for a screen that has moved on. */
const STALE_US = 500_000;
/** A controller answers ten pings a second. */
const SILENCE_US = 700_000;

type Event =
  | LifecycleEvent
  | { type: 'INPUT'; queuedUs: number; presses: boolean }
  | { type: 'BEAT' | 'PASTE'; queuedUs: number }
  | { type: 'RELEASE'; reason: string }
  | { type: 'PASTED' | 'NO_HOST' | 'HOST_TAKES' }
  | { type: 'TICK'; silentUs: number };

type Emitted =
  | LifecycleEmitted
  | { type: 'apply' }
  | { type: 'paste' }
  | { type: 'release' }
  | { type: 'stop-paste' }
  | { type: 'try-host' }
  | { type: 'drop'; reason: string };

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const drop = (reason: string) => ({ type: 'drop', params: reason }) as const;
const stale = {
  guard: 'stale',
  target: '.timed-out',
  actions: [drop('stale'), because('Input came too late, so it was dropped and everything let go.')],
} as const;

export const hidMachine = setup({
  types: { context: {} as LifecycleContext, events: {} as Event, emitted: {} as Emitted },
  delays: lifecycleDelays,
  guards: {
    stale: ({ event }) => 'queuedUs' in event && event.queuedUs > STALE_US,
    fresh: ({ event }) => 'queuedUs' in event && event.queuedUs <= STALE_US,
    presses: ({ event }) => event.type === 'INPUT' && event.presses,
    silent: ({ event }) => event.type === 'TICK' && event.silentUs > SILENCE_US,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    track: assign(({ context, event }) => tracked(context, event)),
    open: emit({ type: 'open' }),
    apply: emit({ type: 'apply' }),
    release: emit({ type: 'release' }),
    drop: emit((_, reason: string) => ({ type: 'drop' as const, reason })),
  },
}).createMachine({
  id: 'hid',
  context: lifecycleContext,
  initial: 'opening',
  on: {
    ...lifecycleTransitions,
    INPUT: { actions: drop('output-closed') },
    PASTE: { actions: drop('output-closed') },
  },
  states: {
    ...lifecycleStates,
    running: {
      initial: 'released',
      // A relay that was killed may have left a key down.
      entry: 'release',
      on: {
        INPUT: [
          stale,
          { target: '.active', actions: [because('A controller is typing or pointing.'), 'apply'] },
        ],
        PASTE: [stale, { target: '.pasting', actions: because('A text is being typed.') }],
        NO_HOST: {
          target: '.no-host',
          actions: because('The host takes no keys. It may be off, asleep or unplugged.'),
        },
        RELEASE: { target: '.released', actions: { type: 'because', params: ({ event }) => event.reason } },
        TICK: {
          guard: 'silent',
          target: '.timed-out',
          actions: because(`The controller was silent for ${inWords(SILENCE_US)}.`),
        },
      },
      states: {
        released: {},
        active: { exit: 'release', on: { INPUT: { guard: 'fresh', actions: 'apply' } } },
        pasting: {
          entry: emit({ type: 'paste' }),
          exit: [emit({ type: 'stop-paste' }), 'release'],
          on: {
            INPUT: [
              {
                guard: 'presses',
                target: 'released',
                actions: because('The paste was cancelled by a key or button.'),
              },
              {},
            ],
            PASTE: { actions: drop('busy') },
            PASTED: { target: 'released', actions: because('The text has been typed.') },
          },
        },
        'no-host': {
          on: {
            HOST_TAKES: { target: 'released', actions: because('The host takes keys again.') },
            TICK: { actions: emit({ type: 'try-host' }) },
            INPUT: { actions: drop('no-reader') },
            PASTE: { actions: drop('no-reader') },
            RELEASE: {},
            NO_HOST: {},
          },
        },
        'timed-out': {
          on: { BEAT: { guard: 'fresh', target: 'released', actions: because('The controller is back.') } },
        },
      },
    },
  },
});
