/**
 * Goal: keep a stream to the relay, and keep so little in flight that dropping happens here, where
 * the newest frame can be chosen, and not behind a TCP buffer.
 *
 * Limits: the window is a time beyond the round trip, so it fits any bit rate without tuning.
 *
 * Rejected: the socket's own back-pressure, which starts only when seconds of media are queued.
 */
import { assign, emit, setup } from 'xstate';
import type { InFlight } from '../../model/datagrams.js';
import { GREETING_MS, SILENCE_US } from '../../model/deadlines.js';
import { STARTUP_DEADLINE_US } from '../../model/limits.js';
import type { Refusal } from '../../model/link.js';
import { inWords } from '../../model/basics/numbers.js';
import { backoffMs } from '../runtime/backoff.js';
import { QUEUED_US } from './link-meter.js';

/** Queueing at which each kind is held back. Frames yield first, so that speech keeps flowing. */
const QUEUEING_US = { padding: QUEUED_US, frames: 100_000, sound: 300_000 };
const MAX_WINDOW_US = 800_000;
const MAX_IN_FLIGHT = { count: 128, bytes: 16 << 20 };

type Event =
  | { type: 'WELCOME'; nowUs: number }
  | { type: 'PING'; roundTripUs: number; nowUs: number }
  | { type: 'READY' }
  | { type: 'OFFER' | 'OFFER_PADDING'; inFlight: InFlight }
  /** `aloneUs` is how long the bundle took, if nothing was in flight ahead of it. */
  | { type: 'ACK'; inFlight: InFlight; aloneUs: number | undefined }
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
  | { type: 'send-padding' }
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
  /** The round trip of the latest bundle that met no queue. It includes that bundle's time on the wire. */
  aloneUs: number;
  lastFailure: string;
  refusal: Refusal | undefined;
  reason: string;
}

/** The round trip of the path itself. Each measure can only overstate it. */
export const pathUs = ({ roundTripUs, aloneUs }: Context): number => Math.min(roundTripUs, aloneUs);

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const windowOpen = (kind: keyof typeof QUEUEING_US) => ({ type: 'windowOpen', params: kind }) as const;

export const uplinkMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as Emitted,
    input: {} as { takeOver: boolean },
    tags: {} as 'connected',
  },
  delays: { backoff: ({ context }) => backoffMs(context.failures) },
  guards: {
    windowOpen: ({ context, event }, kind: keyof typeof QUEUEING_US) =>
      'inFlight' in event &&
      event.inFlight.ageUs <= Math.min(MAX_WINDOW_US, pathUs(context) + QUEUEING_US[kind]) &&
      event.inFlight.count < MAX_IN_FLIGHT.count &&
      event.inFlight.bytes < MAX_IN_FLIGHT.bytes,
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
    measure: assign(({ context, event }) => ({
      aloneUs: (event.type === 'ACK' && event.aloneUs) || context.aloneUs,
    })),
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
    aloneUs: Infinity,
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
                assign({ takeOver: false, aloneUs: Infinity, heardUs: ({ event }) => event.nowUs }),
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
            ACK: { actions: 'measure' },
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
                OFFER_PADDING: { guard: windowOpen('padding'), actions: emit({ type: 'send-padding' }) },
                OFFER: [
                  { guard: windowOpen('frames'), actions: 'send' },
                  {
                    target: 'congested',
                    actions: {
                      type: 'because',
                      params: ({ event: { inFlight } }) =>
                        `Media is unacknowledged after ${inWords(inFlight.ageUs)}.`,
                    },
                  },
                ],
              },
            },
            congested: {
              on: {
                // What is not sent gathers in the outbox, where each frame supersedes the one before.
                OFFER: [{ guard: windowOpen('sound'), actions: emit({ type: 'send-sound' }) }, {}],
                ACK: {
                  guard: windowOpen('frames'),
                  target: 'streaming',
                  actions: ['measure', 'send', because('Acknowledgements have caught up.')],
                },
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
