/**
 * Goal: media goes by UDP wherever that helps and works, and by the call's own stream otherwise.
 *
 * The call starts on its stream. A UDP route is opened beside it and kept tested, so that either move
 * takes no time to set up.
 *
 * Limits: frames that go as they were captured stay on TCP, which a clean local network carries for less.
 *
 * Rejected: waiting for UDP before the first frame, which would cost seconds wherever it is blocked.
 */
import { and, assign, emit, not, setup } from 'xstate';
import type { PathReading } from '../../model/datagrams.js';
import { inWords } from '../../model/basics/numbers.js';
import { NEAR_US } from '../client/rate.js';

/** Long enough for a handshake that loses several packets, each of which costs a second or two. */
const OPEN_MS = 10_000;
const RETRY_MS = { first: 1000, most: 8000 };
/** Twenty reports in a row do not go missing by chance. */
const SILENT_US = 500_000;
const HEARD_US = 150_000;
/** A route that was silent must answer for this long, so that a flickering one costs few key frames. */
const STEADY_MS = 1000;
/** Readings in a row that must show the stream stuck while the relay responds. */
const STUCK_READINGS = 2;
const CLEAN_LOSS = 0.001;
const PATIENCE_MS = { first: 7000, most: 240_000 };
/** Enough for the stream's probes to climb from compressed video to MJPEG. */
const TRIAL_MS = 6000;

export interface Circumstances {
  /** Whether media is compressed. */
  compressed: boolean;
  /** Whether it could go as it was captured, were the link to carry that. */
  passes: boolean;
  /** Whether it is compressed only because the relay seemed far away, and the stream has since shown it to be near. */
  misjudged: boolean;
  /** Whether a bundle has been on the stream for too long. */
  stuck: boolean;
  /** Whether the route carries all that compressed video can use. */
  roomy: boolean;
}

type Event =
  | { type: 'CONNECTED'; obstacle: string | undefined }
  | { type: 'DISCONNECTED' }
  | ({ type: 'READING' } & PathReading & Circumstances)
  | { type: 'FAILED'; reason: string };

/** Why media left the stream, which says how much is known of the link. */
export type Departure = 'planned' | 'stuck';

type Emitted =
  | { type: 'open' }
  | { type: 'close' }
  | { type: 'to-udp'; departure: Departure }
  | { type: 'to-tcp' }
  | { type: 'try-tcp' };

interface Context {
  /** The user has asked for UDP and nothing else. */
  insists: boolean;
  failures: number;
  stuckReadings: number;
  trials: number;
  reason: string;
}

const readingOf = (event: Event) => event as PathReading & Circumstances;
const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const toUdp = (departure: Departure, reason: string) =>
  ({ target: '#udp', actions: [{ type: 'toUdp', params: departure }, because(reason)] }) as const;

/** It runs beside the uplink's own machine, as that stage's `path` region. */
export const pathMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as Emitted,
    input: {} as { insists: boolean },
  },
  delays: {
    retry: ({ context }) => Math.min(RETRY_MS.most, RETRY_MS.first * 2 ** (context.failures - 1)),
    patience: ({ context }) => Math.min(PATIENCE_MS.most, PATIENCE_MS.first * 2 ** context.trials),
  },
  guards: {
    possible: ({ event }) => event.type === 'CONNECTED' && event.obstacle === undefined,
    firstFailure: ({ context }) => context.failures === 0,
    heard: ({ event }) => readingOf(event).silentUs <= HEARD_US,
    silent: ({ event }) => readingOf(event).silentUs > SILENT_US,
    wanted: ({ context, event }) => context.insists || readingOf(event).compressed,
    stuck: ({ context, event }) =>
      readingOf(event).stuck && readingOf(event).responsive && context.stuckReadings + 1 >= STUCK_READINGS,
    misjudged: ({ context, event }) => !context.insists && readingOf(event).misjudged,
    cleanAndLocal: ({ context, event }) => {
      const { passes, roomy, roundTripUs, loss } = readingOf(event);
      return !context.insists && passes && roomy && roundTripUs <= NEAR_US && loss < CLEAN_LOSS;
    },
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    fail: assign(({ context }, reason: string) => ({ reason, failures: context.failures + 1 })),
    toUdp: emit((_, departure: Departure) => ({ type: 'to-udp' as const, departure })),
    watchStream: assign(({ context, event }) => ({
      stuckReadings: readingOf(event).stuck && readingOf(event).responsive ? context.stuckReadings + 1 : 0,
    })),
  },
}).createMachine({
  id: 'uplink',
  context: ({ input }) => ({
    ...input,
    failures: 0,
    stuckReadings: 0,
    trials: 0,
    reason: 'There is no call yet.',
  }),
  initial: 'path',
  states: {
    path: {
      initial: 'tcp',
      on: {
        CONNECTED: [
          { guard: 'possible', target: '.tcp.opening', actions: because('Trying whether UDP gets through.') },
          { target: '.tcp.only', actions: { type: 'because', params: ({ event }) => event.obstacle ?? '' } },
        ],
        DISCONNECTED: { target: '.tcp.only', actions: because('The stream to the relay has ended.') },
        FAILED: { target: '.tcp.waiting', actions: { type: 'fail', params: ({ event }) => event.reason } },
      },
      states: {
        tcp: {
          initial: 'only',
          states: {
            only: { entry: [emit({ type: 'close' }), assign({ failures: 0 })] },
            opening: {
              entry: emit({ type: 'open' }),
              after: {
                [OPEN_MS]: {
                  target: 'waiting',
                  actions: {
                    type: 'fail',
                    params: "UDP does not get through. Is the relay's UDP port open?",
                  },
                },
              },
              on: {
                // On a quick link, libdatachannel can begin its handshake before it has stored the answer, and then
                // fails. That is chance, so the first failure is not waited out.
                FAILED: {
                  guard: 'firstFailure',
                  target: 'opening',
                  reenter: true,
                  actions: { type: 'fail', params: ({ event }) => event.reason },
                },
                READING: [
                  { guard: and(['heard', 'wanted']), ...toUdp('planned', 'UDP gets through.') },
                  {
                    guard: 'heard',
                    target: 'standby',
                    actions: because('UDP gets through, but is not needed.'),
                  },
                ],
              },
            },
            waiting: {
              entry: emit({ type: 'close' }),
              after: { retry: { target: 'opening' } },
            },
            standby: {
              entry: assign({ failures: 0, stuckReadings: 0 }),
              initial: 'idle',
              on: {
                READING: [
                  {
                    guard: 'silent',
                    target: 'interrupted',
                    actions: because('UDP has stopped getting through.'),
                  },
                  { guard: 'stuck', ...toUdp('stuck', 'The stream is stuck, while UDP gets through.') },
                  { actions: 'watchStream' },
                ],
              },
              states: {
                idle: {
                  on: {
                    READING: {
                      guard: and(['heard', 'wanted']),
                      ...toUdp('planned', 'The link does not carry frames as they are.'),
                    },
                  },
                },
                trial: {
                  entry: [assign({ trials: ({ context }) => context.trials + 1 }), emit({ type: 'try-tcp' })],
                  after: { [TRIAL_MS]: 'idle' },
                },
              },
            },
            interrupted: {
              initial: 'silent',
              // A router that has forgotten the route needs a new one.
              after: {
                [OPEN_MS]: { target: 'waiting', actions: { type: 'fail', params: 'UDP has not come back.' } },
              },
              states: {
                silent: { on: { READING: { guard: 'heard', target: 'answering' } } },
                answering: {
                  on: { READING: { guard: 'silent', target: 'silent' } },
                  after: {
                    [STEADY_MS]: {
                      target: '#uplink.path.tcp.standby',
                      actions: because('UDP gets through again.'),
                    },
                  },
                },
              },
            },
          },
        },
        udp: {
          id: 'udp',
          initial: 'needed',
          entry: assign({ failures: 0 }),
          exit: emit({ type: 'to-tcp' }),
          on: {
            READING: [
              {
                guard: 'silent',
                target: 'tcp.interrupted',
                actions: because(`Nothing has got through by UDP for ${inWords(SILENT_US)}.`),
              },
              {
                guard: 'misjudged',
                target: 'tcp.standby.trial',
                actions: because(
                  'The relay is nearer than it seemed, so the link may carry frames as they are.',
                ),
              },
            ],
          },
          states: {
            needed: { on: { READING: { guard: and(['heard', 'cleanAndLocal']), target: 'clean' } } },
            clean: {
              on: { READING: { guard: and([not('silent'), not('cleanAndLocal')]), target: 'needed' } },
              after: {
                patience: {
                  target: '#uplink.path.tcp.standby.trial',
                  actions: because('The link is clean and local, so it may carry frames as they are.'),
                },
              },
            },
          },
        },
      },
    },
  },
});
