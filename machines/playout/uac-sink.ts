/**
 * Goal: each sample is heard at its due time, by the output device's own clock.
 *
 * For every block the machine is told how far the next queued sample is from its due time. Within
 * a millisecond, samples pass unchanged. Beyond that they are resampled, by at most 0.5%.
 *
 * Limits: an error that resampling would take seconds to remove is cut or waited out, under a fade.
 *
 * Rejected: steering by the depth of the queue, which keeps sound smooth but lets it leave the picture.
 */
import { assign, emit, setup } from 'xstate';
import { clamp, inWords } from '../../model/basics/numbers.js';
import type { HostActivity } from '../../model/ports.js';
import {
  lifecycleContext,
  lifecycleDelays,
  lifecycleStates,
  lifecycleTransitions,
  tracked,
} from './sink-lifecycle.js';
import type { LifecycleContext, LifecycleEmitted, LifecycleEvent } from './sink-lifecycle.js';

const MAX_RESAMPLING = 0.005;
const TIME_CONSTANT_US = 250_000;
const CORRECT_FROM_US = 1000;
const LOCK_WITHIN_US = 50;
const REALIGN_FROM_US = 15_000;
/** Sound that starts no later than this keeps its first samples, and is resampled into place. */
const START_GRACE_US = 3000;

type Event =
  | LifecycleEvent
  | ({ type: 'HOST' } & HostActivity)
  /**
   * `lateUs` is for the next queued sample, were it to open this block; undefined when there is none.
   * `continuous` says that this sample follows on from the last one played.
   */
  | { type: 'BLOCK'; lateUs: number | undefined; blockUs: number; continuous: boolean };

export type Rendering =
  | { type: 'silence' }
  /** Skip `skipUs` of sound, or wait if it is negative, then fade in. */
  | { type: 'start'; skipUs: number }
  /** Carry on, using `speed` samples of sound for each one of the device. */
  | { type: 'play'; speed: number };

const lateOf = (event: Event): number | undefined => (event.type === 'BLOCK' ? event.lateUs : undefined);
const carriesOn = (event: Event, withinUs: number): boolean =>
  event.type === 'BLOCK' && event.continuous && Math.abs(event.lateUs ?? Infinity) <= withinUs;
const because = (reason: string) => ({ type: 'because', params: reason }) as const;

export const uacSinkMachine = setup({
  types: {
    context: {} as LifecycleContext,
    events: {} as Event,
    emitted: {} as
      LifecycleEmitted | Rendering | { type: 'park'; result: 'no-reader' | 'busy' } | { type: 'resume' },
  },
  delays: lifecycleDelays,
  guards: {
    nothingDue: ({ event }) => event.type === 'BLOCK' && (event.lateUs ?? -Infinity) <= -event.blockUs,
    carriesOn: ({ event }) => carriesOn(event, REALIGN_FROM_US),
    carriesOnWithin: ({ event }, us: number) => carriesOn(event, us),
    hostTakesSound: ({ event }) => event.type === 'HOST' && event.moving && event.recording !== false,
    hostRecords: ({ event }) => event.type === 'HOST' && event.recording === true,
    overdue: ({ event }) => (lateOf(event) ?? 0) > START_GRACE_US,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    explainError: assign(({ event }, consequence: string) => {
      const lateUs = lateOf(event) ?? 0;
      return {
        reason: `Sound is ${inWords(Math.abs(lateUs))} ${lateUs > 0 ? 'late' : 'early'}, ${consequence}.`,
      };
    }),
    track: assign(({ context, event }) => tracked(context, event)),
    open: emit({ type: 'open' }),
    silence: emit({ type: 'silence' }),
    start: emit(({ event }) => ({ type: 'start' as const, skipUs: Math.min(0, lateOf(event) ?? 0) })),
    skip: emit(({ event }) => ({ type: 'start' as const, skipUs: lateOf(event) ?? 0 })),
    pass: emit({ type: 'play', speed: 1 }),
    resample: emit(({ event }) => ({
      type: 'play' as const,
      speed: 1 + clamp((lateOf(event) ?? 0) / TIME_CONSTANT_US, -MAX_RESAMPLING, MAX_RESAMPLING),
    })),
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
            // Reached when no sound is under way, or when what is under way cannot simply carry on.
            BLOCK: [
              { guard: 'nothingDue', target: '.silent', actions: ['silence', because('No sound is due.')] },
              {
                guard: 'overdue',
                target: '.skipping',
                actions: ['skip', { type: 'explainError', params: 'so that much is dropped' }],
              },
              { target: '.locked', actions: ['start', because('Sound is on time.')] },
            ],
          },
          states: {
            silent: { on: { BLOCK: { guard: 'nothingDue', actions: 'silence' } } },
            skipping: {
              on: {
                BLOCK: {
                  guard: 'carriesOn',
                  target: 'locked',
                  actions: ['pass', because('Sound is on time.')],
                },
              },
            },
            locked: {
              on: {
                BLOCK: [
                  { guard: { type: 'carriesOnWithin', params: CORRECT_FROM_US }, actions: 'pass' },
                  {
                    guard: 'carriesOn',
                    target: 'resampling',
                    actions: ['resample', { type: 'explainError', params: 'so it is resampled' }],
                  },
                ],
              },
            },
            resampling: {
              on: {
                BLOCK: [
                  {
                    guard: { type: 'carriesOnWithin', params: LOCK_WITHIN_US },
                    target: 'locked',
                    actions: ['pass', because('Sound is on time.')],
                  },
                  { guard: 'carriesOn', actions: 'resample' },
                ],
              },
            },
          },
        },
      },
    },
  },
});
