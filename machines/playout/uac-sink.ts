/**
 * Goal: each sample is heard at its due time, by the output device's own clock.
 *
 * For every block, `sound-fit.ts` judges how far the next queued sample is from its due time. Within
 * a millisecond, samples pass unchanged. Beyond that they are resampled, by at most 0.5%.
 *
 * Limits: an error that resampling would take seconds to remove is cut or waited out, under a fade.
 *
 * Rejected: steering by the depth of the queue, which keeps sound smooth but lets it leave the picture.
 */
import { assign, emit, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';
import type { HostActivity } from '../../model/ports.js';
import {
  lifecycleContext,
  lifecycleDelays,
  lifecycleStates,
  lifecycleTransitions,
  tracked,
} from './sink-lifecycle.js';
import type { LifecycleContext, LifecycleEmitted, LifecycleEvent } from './sink-lifecycle.js';
import type { Fit } from './sound-fit.js';

/** Sound that starts no later than this keeps its first samples, and is resampled into place. */
const START_GRACE_US = 3000;

type Event =
  | LifecycleEvent
  | ({ type: 'HOST' } & HostActivity)
  /** It is sent only if the state does not have that fit as a tag. */
  | { type: Fit; lateUs: number };

/** Skip `skipUs` of sound, or wait if it is negative, then fade in. */
type Start = { type: 'start'; skipUs: number };

const lateOf = (event: Event): number => ('lateUs' in event ? event.lateUs : 0);
const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const lock = { target: 'locked', actions: because('Sound is on time.') } as const;

export const uacSinkMachine = setup({
  types: {
    context: {} as LifecycleContext,
    events: {} as Event,
    emitted: {} as
      LifecycleEmitted | Start | { type: 'park'; result: 'no-reader' | 'busy' } | { type: 'resume' },
  },
  delays: lifecycleDelays,
  guards: {
    hostTakesSound: ({ event }) => event.type === 'HOST' && event.moving && event.recording !== false,
    hostRecords: ({ event }) => event.type === 'HOST' && event.recording === true,
    overdue: ({ event }) => lateOf(event) > START_GRACE_US,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    explainError: assign(({ event }, consequence: string) => {
      const lateUs = lateOf(event);
      return {
        reason: `Sound is ${inWords(Math.abs(lateUs))} ${lateUs > 0 ? 'late' : 'early'}, ${consequence}.`,
      };
    }),
    track: assign(({ context, event }) => tracked(context, event)),
    open: emit({ type: 'open' }),
    start: emit(({ event }) => ({ type: 'start' as const, skipUs: Math.min(0, lateOf(event)) })),
    skip: emit(({ event }) => ({ type: 'start' as const, skipUs: lateOf(event) })),
  },
}).createMachine({
  id: 'uac-sink',
  context: lifecycleContext,
  initial: 'opening',
  on: lifecycleTransitions,
  states: {
    ...lifecycleStates,
    running: {
      type: 'parallel',
      states: {
        // An output without a USB host is always active.
        host: {
          initial: 'active',
          on: {
            HOST: [
              {
                guard: 'hostTakesSound',
                target: '.active',
                actions: [emit({ type: 'resume' }), because('The host is recording.')],
              },
              {
                guard: 'hostRecords',
                target: '.stalled',
                actions: [
                  emit({ type: 'park', result: 'busy' }),
                  because('The host is recording but takes no sound.'),
                ],
              },
              {
                target: '.host-idle',
                actions: [
                  emit({ type: 'park', result: 'no-reader' }),
                  because('The host is not recording, so sound is discarded.'),
                ],
              },
            ],
          },
          states: { active: {}, 'host-idle': {}, stalled: {} },
        },
        playout: {
          initial: 'silent',
          on: {
            NOTHING_DUE: { target: '.silent', actions: because('No sound is due.') },
            APART: [
              {
                guard: 'overdue',
                target: '.skipping',
                actions: ['skip', { type: 'explainError', params: 'so that much is dropped' }],
              },
              { target: '.locked', actions: ['start', because('Sound is on time.')] },
            ],
          },
          states: {
            silent: { tags: 'NOTHING_DUE' },
            skipping: { on: { EXACT: lock, NEAR: lock, OFF: lock } },
            locked: {
              tags: ['EXACT', 'NEAR'],
              on: {
                OFF: {
                  target: 'resampling',
                  actions: { type: 'explainError', params: 'so it is resampled' },
                },
              },
            },
            resampling: { tags: ['NEAR', 'OFF'], on: { EXACT: lock } },
          },
        },
      },
    },
  },
});
