/**
 * Decides which of a call's bundles play, and when:
 * due = capture stamp + clock offset + playout delay + that kind's calibration offset.
 */
import { and, assign, emit, stateIn } from 'xstate';
import { MAX_BUNDLES_PER_SECOND } from '../../model/limits.js';
import { inWords } from '../../model/basics/numbers.js';
import { NO_SHORTAGE } from '../link/passing-stall.js';
import { anchoredAt, type Timing } from '../link/playout-delay.js';
import { PACES } from './required-delay.js';
import { NO_ESTIMATE } from './clock-estimate.js';
import { bundleAgeUs, definition } from './epoch-clock-rules.js';
import type { BundleDrop, Event } from './epoch-clock-types.js';

const ON_TIME = { type: 'timing', params: 'on-time' } as const;

const play = (timing: Timing) => [{ type: 'adapt', params: timing }, 'play'] as const;

const reject = <G extends string>(guard: G, reason: BundleDrop, detail: string) =>
  ({ guard, target: '.rejecting', actions: { type: 'drop', params: { reason, detail } } }) as const;

const dropUnsynced = {
  type: 'drop',
  params: { reason: 'unsynced', detail: 'its clock has not been measured yet' },
} as const;

const dropDefect = {
  type: 'drop',
  params: ({ event }: { event: Extract<Event, { type: 'DEFECT' }> }) => event,
} as const;

export const epochClockMachine = definition.createMachine({
  id: 'epoch-clock',
  context: {
    audioLeadUs: 0,
    quietUs: 0,
    owner: undefined,
    epoch: 0,
    headroomUs: 0,
    lastSeq: 0,
    lastVideoUs: -Infinity,
    lastAudioUs: -Infinity,
    overUdp: false,
    soundWasLate: false,
    trips: 0,
    clock: NO_ESTIMATE,
    delay: anchoredAt(0, PACES.usual, 0),
    rate: { second: 0, bundles: 0 },
    reanchors: 0,
    shortage: NO_SHORTAGE,
    reason: 'No client has called yet.',
  },
  initial: 'vacant',
  on: {
    AUDIO_LEAD: { actions: assign({ audioLeadUs: ({ event }) => event.us }) },
    QUIET: { actions: assign({ quietUs: ({ event }) => event.us }) },
    CALL_BEGAN: { target: '.owned.syncing', actions: 'beginCall' },
  },
  states: {
    vacant: {},
    owned: {
      initial: 'syncing',
      on: {
        CALL_ENDED: { target: 'vacant', actions: { type: 'because', params: ({ event }) => event.reason } },
      },
      states: {
        syncing: {
          entry: ['forgetClock', emit({ type: 'measure' })],
          on: {
            PONG: [
              {
                guard: and(['plausibleTrip', 'lastTrip']),
                target: 'anchored',
                actions: ['acquireClock', 'anchor', emit({ type: 'ready' })],
              },
              { guard: 'plausibleTrip', actions: ['acquireClock', emit({ type: 'measure' })] },
            ],
            SAME_CLOCK: { target: 'anchored', actions: ['anchor', emit({ type: 'ready' })] },
            BUNDLE: { actions: dropUnsynced },
            DEFECT: { actions: dropDefect },
          },
        },
        anchored: {
          initial: 'steady',
          states: { steady: {}, raised: {}, late: {}, reanchored: {}, stale: {}, rejecting: {} },
          on: {
            PONG: [
              {
                guard: and(['plausibleTrip', 'clockJumped']),
                target: 'syncing',
                actions: ['countReanchor', { type: 'because', params: "The client's clock jumped." }],
              },
              { guard: 'plausibleTrip', actions: 'refineClock' },
            ],
            TICK: [
              {
                guard: 'noPauseCame',
                target: '.reanchored',
                actions: ['relieve', { type: 'explainRelief', params: '' }, 'countReanchor'],
              },
              { guard: 'shortageChanged', actions: 'noteShortage' },
            ],
            DEFECT: { target: '.rejecting', actions: dropDefect },
            BUNDLE: [
              reject('tooFast', 'too-fast', `more than ${MAX_BUNDLES_PER_SECOND} came in one second`),
              {
                guard: 'newEpoch',
                target: 'syncing',
                actions: [
                  dropUnsynced,
                  'countReanchor',
                  { type: 'because', params: 'The client started a new epoch.' },
                ],
              },
              {
                guard: and(['otherPath', 'older']),
                actions: {
                  type: 'drop',
                  params: { reason: 'overtaken', detail: 'the other path brought newer media' },
                },
              },
              reject('duplicate', 'duplicate', 'it repeats an earlier one'),
              reject('impossibleSpan', 'impossible-span', 'its parts were captured too far apart'),
              reject('future', 'future', 'it is stamped in the future'),
              {
                guard: 'stale',
                target: '.stale',
                actions: [
                  'noteStall',
                  {
                    type: 'drop',
                    params: (args) => ({
                      reason: 'stale',
                      detail: `it was ${inWords(bundleAgeUs(args))} old`,
                    }),
                  },
                ],
              },
              {
                guard: 'otherPath',
                target: '.reanchored',
                actions: [
                  'changePath',
                  ...play('on-time'),
                  {
                    type: 'because',
                    params: ({ event }) => `Media now comes by ${event.overUdp ? 'UDP' : 'TCP'}.`,
                  },
                ],
              },
              {
                guard: 'needsHeadroom',
                target: '.raised',
                actions: [
                  'makeRoom',
                  ...play('on-time'),
                  { type: 'because', params: 'The client is at the limit of its link, so the delay rose.' },
                ],
              },
              {
                guard: and(['pauseCoversCut', ON_TIME]),
                target: '.reanchored',
                actions: [
                  'relieve',
                  'countReanchor',
                  ...play('on-time'),
                  { type: 'explainRelief', params: ' in a pause of the speech' },
                ],
              },
              // Nearly every bundle. Without a target, the state is not left and entered again.
              {
                guard: and([stateIn({ owned: { anchored: 'steady' } }), ON_TIME]),
                actions: play('on-time'),
              },
              {
                guard: ON_TIME,
                target: '.steady',
                actions: play('on-time'),
              },
              {
                guard: { type: 'timing', params: 'jitter' },
                target: '.raised',
                actions: play('jitter'),
              },
              {
                guard: { type: 'timing', params: 'lasting' },
                target: '.reanchored',
                actions: ['countReanchor', ...play('lasting')],
              },
              {
                guard: { type: 'timing', params: 'excess' },
                target: '.reanchored',
                actions: ['countReanchor', ...play('excess')],
              },
              { target: '.late', actions: play('stall') },
            ],
          },
        },
      },
    },
  },
});
