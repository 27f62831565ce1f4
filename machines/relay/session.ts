/**
 * Goal: one caller at a time has the sinks, and loses them only by hanging up, by silence or by a take-over.
 *
 * Limits: a caller is known by its credential's name and its own id, so two processes with both are one caller.
 */
import { assertEvent, emit, enqueueActions, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';
import { SILENCE_US } from '../../model/deadlines.js';

export interface Caller {
  id: string;
  name: string;
  attempt: number;
  takeOver: boolean;
  /** The only caller that it may replace. Without it, any. */
  takeOverFrom: string | undefined;
  /** Without that, only its media shows that it is there. */
  answersPings: boolean;
}

type Event =
  | { type: 'HELLO' | 'SECOND_STREAM'; caller: Caller }
  | { type: 'GOODBYE' }
  | { type: 'LOST'; reason: string }
  /** `heard` is whether anything has come since the Hello. */
  | { type: 'TICK'; silentUs: number; heard: boolean };

type Emitted =
  | { type: 'admit'; takenOver: boolean; reason: string }
  | { type: 'admit-second-stream' }
  | { type: 'refuse' }
  | { type: 'ping' }
  | { type: 'release'; lost: boolean; reason: string };

interface Context {
  owner: Caller | undefined;
  /** How many Hellos have been admitted. */
  sessionId: number;
  reason: string;
}

const admit = (what: string) =>
  ({ target: '#session.held.awaiting-media', actions: { type: 'admit', params: what } }) as const;

const afterSilenceOf = (limitUs: number) =>
  ({
    guard: { type: 'silentFor', params: limitUs },
    target: '#session.free',
    actions: { type: 'release', params: `The client was silent for ${inWords(limitUs)}.` },
  }) as const;

export const sessionMachine = setup({
  types: { context: {} as Context, events: {} as Event, emitted: {} as Emitted },
  guards: {
    // The attempt number keeps a delayed Hello from replacing the stream that followed it.
    ownerReturns: ({ context: { owner }, event }) =>
      'caller' in event && event.caller.id === owner?.id && event.caller.attempt > owner.attempt,
    ownersAttempt: ({ context: { owner }, event }) =>
      'caller' in event && event.caller.id === owner?.id && event.caller.attempt === owner.attempt,
    takesOver: ({ context: { owner }, event }) => {
      assertEvent(event, 'HELLO');
      const { takeOver, takeOverFrom = owner?.name, id } = event.caller;
      return takeOver && takeOverFrom === owner?.name && id !== owner?.id;
    },
    answersPings: ({ context }) => context.owner?.answersPings === true,
    heard: ({ event }) => event.type === 'TICK' && event.heard,
    silentFor: ({ event }, limitUs: number) => event.type === 'TICK' && event.silentUs > limitUs,
  },
  actions: {
    admit: enqueueActions(({ context, event, enqueue }, what: string) => {
      assertEvent(event, 'HELLO');
      const reason = `${event.caller.name} ${what}.`;
      enqueue.assign({ owner: event.caller, sessionId: context.sessionId + 1, reason });
      enqueue.emit({ type: 'admit', takenOver: event.caller.id !== context.owner?.id, reason });
    }),
    release: enqueueActions(({ event, enqueue }, reason: string) => {
      enqueue.assign({ owner: undefined, reason });
      enqueue.emit({ type: 'release', lost: event.type !== 'GOODBYE', reason });
    }),
    refuse: emit({ type: 'refuse' }),
    ping: emit({ type: 'ping' }),
  },
}).createMachine({
  id: 'session',
  context: { owner: undefined, sessionId: 0, reason: 'No client has called yet.' },
  initial: 'free',
  on: { SECOND_STREAM: { actions: 'refuse' } },
  states: {
    free: { on: { HELLO: admit('called') } },
    held: {
      initial: 'awaiting-media',
      on: {
        HELLO: [
          { guard: 'ownerReturns', ...admit('replaced its own stream') },
          { guard: 'takesOver', ...admit('took over') },
          { actions: 'refuse' },
        ],
        SECOND_STREAM: { guard: 'ownersAttempt', actions: emit({ type: 'admit-second-stream' }) },
        GOODBYE: { target: 'free', actions: { type: 'release', params: 'The client hung up.' } },
        LOST: { target: 'free', actions: { type: 'release', params: ({ event }) => event.reason } },
      },
      states: {
        'awaiting-media': {
          always: { guard: 'answersPings', target: 'present' },
          on: {
            TICK: [
              { guard: 'heard', target: 'present', actions: 'ping' },
              afterSilenceOf(SILENCE_US.firstMedia),
              { actions: 'ping' },
            ],
          },
        },
        present: { on: { TICK: [afterSilenceOf(SILENCE_US.client), { actions: 'ping' }] } },
      },
    },
  },
});
