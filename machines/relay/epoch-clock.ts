/**
 * Decides which of a call's bundles play, and when:
 * due = capture stamp + clock offset + playout delay + that kind's calibration offset.
 */
import { and, emit } from 'xstate';
import { MAX_BUNDLES_PER_SECOND } from '../../model/limits.js';
import { inWords } from '../../model/basics/numbers.js';
import { delayStates, settle, waitOut } from '../link/playout-delay.js';
import { NO_ESTIMATE } from './clock-estimate.js';
import { bundleAgeUs, definition } from './epoch-clock-rules.js';
import type { BundleDrop, Event } from './epoch-clock-types.js';

const drop = (reason: BundleDrop, detail: string) => ({ type: 'drop', params: { reason, detail } }) as const;
const dropUnsynced = drop('unsynced', 'its clock has not been measured yet');
const dropFlood = drop('too-fast', `more than ${MAX_BUNDLES_PER_SECOND} came in one second`);
const dropDefect = {
  type: 'drop',
  params: ({ event }: { event: Extract<Event, { type: 'DEFECT' }> }) => event,
} as const;

export const epochClockMachine = definition.createMachine({
  id: 'epoch-clock',
  context: {
    epoch: 0,
    lastSeq: 0,
    lastVideoUs: -Infinity,
    lastAudioUs: -Infinity,
    overUdp: false,
    trips: 0,
    clock: NO_ESTIMATE,
    rate: { second: 0, bundles: 0 },
    reanchors: 0,
    reason: 'No client has called yet.',
  },
  initial: 'vacant',
  on: { CALL_BEGAN: { target: '.owned.syncing', actions: 'beginCall' } },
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
                actions: ['acquireClock', 'anchor'],
              },
              { guard: 'plausibleTrip', actions: ['acquireClock', emit({ type: 'measure' })] },
            ],
            SAME_CLOCK: { target: 'anchored', actions: 'anchor' },
            BUNDLE: { actions: dropUnsynced },
            DEFECT: { actions: dropDefect },
          },
        },
        anchored: {
          initial: 'steady',
          states: {
            ...delayStates,
            // What follows a stale bundle is the rest of a backlog, however little late it is.
            stale: { on: { TOO_SHORT: waitOut, STALL: waitOut }, after: { period: settle } },
            // Nothing of a flood is looked at.
            rejecting: { on: { BUNDLE: { actions: dropFlood } }, after: { period: settle } },
          },
          on: {
            PONG: [
              {
                guard: and(['plausibleTrip', 'clockJumped']),
                target: 'syncing',
                actions: ['countReanchor', { type: 'because', params: "The client's clock jumped." }],
              },
              { guard: 'plausibleTrip', actions: 'refineClock' },
            ],
            DEFECT: { actions: dropDefect },
            BUNDLE: [
              { guard: 'tooFast', target: '.rejecting', actions: dropFlood },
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
                actions: drop('overtaken', 'the other path brought newer media'),
              },
              { guard: 'duplicate', actions: drop('duplicate', 'it repeats an earlier one') },
              {
                guard: 'impossibleSpan',
                actions: drop('impossible-span', 'its parts were captured too far apart'),
              },
              { guard: 'future', actions: drop('future', 'it is stamped in the future') },
              {
                guard: 'stale',
                target: '.stale',
                actions: {
                  type: 'drop',
                  params: (args) => ({ reason: 'stale', detail: `it was ${inWords(bundleAgeUs(args))} old` }),
                },
              },
              {
                guard: 'otherPath',
                target: '.reanchored',
                actions: [
                  'play',
                  {
                    type: 'because',
                    params: ({ event }) => `Media now comes by ${event.overUdp ? 'UDP' : 'TCP'}.`,
                  },
                ],
              },
              { actions: 'play' },
            ],
          },
        },
      },
    },
  },
});
