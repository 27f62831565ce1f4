/**
 * Goal: keep a stream to the relay, and hold media back while its path has a queue.
 *
 * Limits: the window is a time beyond the round trip, so it fits any bit rate without tuning.
 */
import { assign, emit, setup } from 'xstate';
import { GREETING_MS, SILENCE_US } from '../../model/deadlines.js';
import { STARTUP_DEADLINE_US } from '../../model/limits.js';
import type { Refusal } from '../../model/link.js';
import { inWords } from '../../model/basics/numbers.js';
import { WINDOW_US } from '../../model/paths/path.js';
import { backoffMs } from '../runtime/backoff.js';

type Event =
  | { type: 'WELCOME'; nowUs: number }
  | { type: 'PING'; roundTripUs: number; nowUs: number }
  | { type: 'READY' }
  /** Media waits. `queuedUs` is that of its path. */
  | { type: 'OFFER'; queuedUs: number }
  | { type: 'BROKEN'; reason: string }
  /** Without `refusal`, it is this end that cannot go on. */
  | { type: 'REFUSED'; reason: string; refusal?: Refusal }
  | { type: 'TICK'; nowUs: number; overUdp: boolean }
  | { type: 'CLOSE' };

type Emitted =
  | { type: 'connect'; attempt: number; takeOver: boolean }
  | { type: 'connected' }
  | { type: 'lost' }
  | { type: 'failed'; reason: string; refusal: Refusal | undefined }
  | { type: 'abort' }
  | { type: 'hang-up' }
  | { type: 'send' }
  | { type: 'send-sound' }
  | { type: 'discard' };

interface Context {
  /** Holds for the first admission only, so that two clients cannot keep evicting each other. */
  takeOver: boolean;
  attempt: number;
  failures: number;
  connections: number;
  heardUs: number;
  /** The relay's measure, which includes any queue that this client keeps standing. */
  roundTripUs: number;
  lastFailure: string;
  refusal: Refusal | undefined;
  reason: string;
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const windowOpen = (kind: keyof typeof WINDOW_US) => ({ type: 'windowOpen', params: kind }) as const;

export const uplinkMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as Emitted,
    input: {} as { takeOver: boolean },
    tags: {} as 'connected' | 'congested',
  },
  delays: { backoff: ({ context }) => backoffMs(context.failures) },
  guards: {
    windowOpen: ({ event }, kind: keyof typeof WINDOW_US) =>
      event.type === 'OFFER' && event.queuedUs <= WINDOW_US[kind],
    relaySilent: ({ context, event }) =>
      event.type === 'TICK' &&
      event.nowUs - context.heardUs > (event.overUdp ? SILENCE_US.relayBesideUdp : SILENCE_US.relay),
    neverConnected: ({ context }) => context.connections === 0,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    fail: assign(({ context }, reason: string) => ({
      reason,
      lastFailure: reason,
      failures: context.failures + 1,
    })),
    send: emit({ type: 'send' }),
  },
}).createMachine({
  id: 'uplink',
  context: ({ input }) => ({
    takeOver: input.takeOver,
    attempt: 0,
    failures: 0,
    connections: 0,
    heardUs: 0,
    roundTripUs: 0,
    lastFailure: '',
    refusal: undefined,
    reason: 'Calling the relay.',
  }),
  initial: 'trying',
  on: { OFFER: { actions: emit({ type: 'discard' }) } },
  states: {
    trying: {
      initial: 'connecting',
      after: {
        [STARTUP_DEADLINE_US / 1000]: {
          guard: 'neverConnected',
          target: 'failed',
          actions: {
            type: 'because',
            params: ({ context }) => `No call after ${inWords(STARTUP_DEADLINE_US)}. ${context.lastFailure}`,
          },
        },
      },
      on: {
        BROKEN: { target: '.backoff', actions: { type: 'fail', params: ({ event }) => event.reason } },
        REFUSED: {
          target: 'failed',
          actions: assign(({ event: { reason, refusal } }) => ({ reason, refusal })),
        },
        CLOSE: { target: 'closed', actions: because('The call was ended here.') },
      },
      states: {
        connecting: {
          entry: [
            assign({ attempt: ({ context }) => context.attempt + 1 }),
            emit(({ context: { attempt, takeOver } }) => ({ type: 'connect' as const, attempt, takeOver })),
          ],
          after: {
            [GREETING_MS]: {
              target: 'backoff',
              actions: { type: 'fail', params: 'The relay did not answer. Check --to and the network.' },
            },
          },
          on: {
            WELCOME: {
              target: 'connected',
              actions: [
                assign({ takeOver: false, heardUs: ({ event }) => event.nowUs }),
                because('The relay accepted the call and is measuring the clocks.'),
              ],
            },
          },
        },
        connected: {
          tags: 'connected',
          entry: emit({ type: 'connected' }),
          initial: 'syncing',
          on: {
            PING: {
              actions: assign(({ event }) => ({ heardUs: event.nowUs, roundTripUs: event.roundTripUs })),
            },
            TICK: {
              guard: 'relaySilent',
              target: 'backoff',
              actions: { type: 'fail', params: `The relay was silent for ${inWords(SILENCE_US.relay)}.` },
            },
          },
          states: {
            syncing: {
              on: {
                READY: {
                  target: 'streaming',
                  actions: [
                    assign({ failures: 0, connections: ({ context }) => context.connections + 1 }),
                    because('The relay is ready.'),
                  ],
                },
              },
            },
            streaming: {
              on: {
                OFFER: [
                  { guard: windowOpen('video'), actions: 'send' },
                  {
                    target: 'congested',
                    actions: {
                      type: 'because',
                      params: ({ event }) => `Media is unacknowledged after ${inWords(event.queuedUs)}.`,
                    },
                  },
                ],
              },
            },
            congested: {
              tags: 'congested',
              on: {
                // What is not sent gathers in the outbox, where each frame supersedes the one before.
                OFFER: [
                  {
                    guard: windowOpen('video'),
                    target: 'streaming',
                    actions: ['send', because('Acknowledgements have caught up.')],
                  },
                  { guard: windowOpen('audio'), actions: emit({ type: 'send-sound' }) },
                  {},
                ],
              },
            },
          },
        },
        backoff: {
          entry: [emit({ type: 'abort' }), emit({ type: 'discard' }), emit({ type: 'lost' })],
          after: { backoff: { target: 'connecting', actions: because('Calling the relay again.') } },
        },
      },
    },
    failed: {
      entry: [
        emit({ type: 'abort' }),
        emit(({ context: { reason, refusal } }) => ({ type: 'failed' as const, reason, refusal })),
      ],
    },
    closed: { entry: emit({ type: 'hang-up' }) },
  },
});
