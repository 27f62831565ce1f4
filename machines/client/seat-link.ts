// Keeps one stream of the seat open. Media that comes back is taken only while it is `streaming`.
import { assign, emit, setup } from 'xstate';
import { GREETING_MS } from '../../model/deadlines.js';
import { backoffMs } from '../runtime/backoff.js';

/** A move while a key is down could delay the word that it is held. */
const IDLE_US = 1_000_000;

type Event =
  | { type: 'PING' }
  | { type: 'TICK'; silentUs: number; limitUs: number }
  /** Input is on TCP, and UDP could take it. `idleUs` is 0 while anything is held down. */
  | { type: 'UDP_OFFERED'; idleUs: number }
  | { type: 'BROKEN' | 'REFUSED'; reason: string };

/** After a failure, `fresh` is false. */
type Emitted = { type: 'connect'; fresh: boolean } | { type: 'abort' };

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const told = { type: 'because', params: ({ event }: { event: { reason: string } }) => event.reason } as const;

const failing = {
  BROKEN: { target: 'backoff', actions: told },
  // The silence was wait enough, so the next stream is dialled after the shortest one.
  TICK: {
    guard: 'silent',
    target: 'backoff',
    actions: ['forgetFailures', because('The relay has stopped answering.')],
  },
} as const;

/** For the host's sound, it runs as the `link` region of the playback stage. */
export const seatLinkMachine = setup({
  types: { context: {} as { failures: number; reason: string }, events: {} as Event, emitted: {} as Emitted },
  delays: { backoff: ({ context }) => backoffMs(context.failures) },
  guards: {
    idle: ({ event }) => event.type === 'UDP_OFFERED' && event.idleUs >= IDLE_US,
    silent: ({ event }) => event.type === 'TICK' && event.silentUs > event.limitUs,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    abort: emit({ type: 'abort' }),
    forgetFailures: assign({ failures: 0 }),
    connect: emit(({ context }) => ({ type: 'connect' as const, fresh: context.failures === 0 })),
  },
}).createMachine({
  id: 'playback',
  context: { failures: 0, reason: 'Calling the relay.' },
  initial: 'link',
  states: {
    link: {
      initial: 'connecting',
      on: { REFUSED: { target: '.refused', actions: told } },
      states: {
        connecting: {
          entry: 'connect',
          on: {
            ...failing,
            PING: { target: 'streaming', actions: assign({ failures: 0, reason: 'The relay answers.' }) },
          },
          after: { [GREETING_MS]: { target: 'backoff', actions: because('The relay did not answer.') } },
        },
        streaming: {
          on: {
            ...failing,
            // The relay's clock is known by now, so the new stream takes input at once.
            UDP_OFFERED: { guard: 'idle', actions: ['abort', 'connect'] },
          },
        },
        backoff: {
          entry: ['abort', assign({ failures: ({ context }) => context.failures + 1 })],
          after: { backoff: 'connecting' },
        },
        refused: { entry: 'abort' },
      },
    },
  },
});
