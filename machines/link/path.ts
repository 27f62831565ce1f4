/**
 * Goal: media goes by UDP wherever that is wanted and works, and by its stream otherwise.
 *
 * Media starts on its stream. A UDP route is opened beside it and kept tested, so that either move
 * takes no time to set up.
 *
 * Rejected: waiting for UDP before the first frame, which would cost seconds wherever it is blocked.
 */
import { assign, emit, not, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';

/** Long enough for a handshake that loses several packets, each of which costs a second or two. */
const OPEN_MS = 10_000;
/** A route that was silent must answer for this long, so that a flickering one costs few key frames. */
const STEADY_MS = 1000;
/** Twenty reports in a row do not go missing by chance. */
export const SILENT_US = 500_000;

type Event =
  /** `obstacle` says why UDP cannot be used at all. */
  | { type: 'CONNECTED'; obstacle?: string | undefined }
  | { type: 'DISCONNECTED' }
  | { type: 'FAILED'; reason: string }
  | { type: 'HEARD' | 'SILENT' }
  /** Frames that go as they were captured want their stream, which a clean local network carries for less. */
  | { type: 'WANTED'; wanted: boolean };

interface Context {
  wanted: boolean;
  failures: number;
  reason: string;
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;

/** It runs as the `path` region of the uplink, and of the epoch clock for the downlink. */
export const pathMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as { type: 'open' | 'close' | 'to-udp' | 'to-tcp' },
    tags: {} as 'udp-works',
    input: {} as { wanted: boolean },
  },
  delays: {
    // On a quick link, libdatachannel can begin its handshake before it has stored the answer, and then fails.
    // That is chance, so the wait starts at nothing.
    retry: ({ context }) => Math.min(OPEN_MS, STEADY_MS * (2 ** (context.failures - 1) - 1)),
  },
  guards: {
    possible: ({ event }) => event.type === 'CONNECTED' && event.obstacle === undefined,
    wanted: ({ context }) => context.wanted,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    fail: assign(({ context }, reason: string) => ({ reason, failures: context.failures + 1 })),
  },
}).createMachine({
  id: 'uplink',
  context: ({ input }) => ({ ...input, failures: 0, reason: 'There is no call yet.' }),
  initial: 'path',
  states: {
    path: {
      initial: 'tcp',
      on: {
        CONNECTED: [
          { guard: 'possible', target: '.tcp.opening', actions: because('Trying whether UDP gets through.') },
          { target: '.tcp.only', actions: { type: 'because', params: ({ event }) => event.obstacle ?? '' } },
        ],
        DISCONNECTED: { target: '.tcp.only', actions: because('The connection has ended.') },
        FAILED: { target: '.tcp.waiting', actions: { type: 'fail', params: ({ event }) => event.reason } },
        WANTED: { actions: assign({ wanted: ({ event }) => event.wanted }) },
      },
      states: {
        tcp: {
          initial: 'only',
          states: {
            only: { entry: [emit({ type: 'close' }), assign({ failures: 0 })] },
            opening: {
              entry: emit({ type: 'open' }),
              on: { HEARD: { target: 'standby', actions: because('UDP gets through.') } },
              after: {
                [OPEN_MS]: {
                  target: 'waiting',
                  actions: {
                    type: 'fail',
                    params: "UDP does not get through. Is the relay's UDP port open?",
                  },
                },
              },
            },
            waiting: { entry: emit({ type: 'close' }), after: { retry: 'opening' } },
            standby: {
              tags: 'udp-works',
              entry: assign({ failures: 0 }),
              always: {
                guard: 'wanted',
                target: '#udp',
                actions: because('UDP gets through, and media is compressed.'),
              },
              on: { SILENT: { target: 'interrupted', actions: because('UDP has stopped getting through.') } },
            },
            interrupted: {
              initial: 'silent',
              // A router that has forgotten the route needs a new one.
              after: {
                [OPEN_MS]: { target: 'waiting', actions: { type: 'fail', params: 'UDP has not come back.' } },
              },
              states: {
                silent: { on: { HEARD: 'answering' } },
                answering: {
                  on: { SILENT: 'silent' },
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
          tags: 'udp-works',
          entry: emit({ type: 'to-udp' }),
          exit: emit({ type: 'to-tcp' }),
          always: {
            guard: not('wanted'),
            target: 'tcp.standby',
            actions: because('Frames may go as they are.'),
          },
          on: {
            SILENT: {
              target: 'tcp.interrupted',
              actions: because(`Nothing has got through by UDP for ${inWords(SILENT_US)}.`),
            },
          },
        },
      },
    },
  },
});
