// Decides which view the page shows, and when its devices and its call are open.
import { assign, emit, setup } from 'xstate';

type Event =
  | { type: 'RETRY' | 'JOIN' | 'CONNECTED' | 'LEAVE' | 'PREVIEW' }
  /** `caller` is whoever has the relay's call. */
  | { type: 'ADMITTED' | 'CALLER' | 'BUSY'; caller: string | undefined }
  | { type: 'FAILED' | 'OFFLINE'; reason: string };

type Emitted =
  | { type: 'load' }
  | { type: 'open-preview' }
  | { type: 'close-preview' }
  | { type: 'dial'; takeOverFrom: string | undefined }
  | { type: 'hang-up' };

interface Context {
  /** Why there is no call, unless the user ended it. */
  trouble: string;
  /** Whom Join would replace, as the page shows it. */
  caller: string | undefined;
  /** What led to the view with the devices closed. */
  closedBy: 'leaving' | 'failure' | 'busy-relay' | 'returned-relay';
}

/** The wait after a try that found the relay offline. A try itself waits two seconds for it. */
const OFFLINE_MS = 500;
/** A click that was on its way when a new name appeared must not end that person's call. */
const READING_MS = 1000;

const definition = setup({
  types: { context: {} as Context, events: {} as Event, emitted: {} as Emitted },
  guards: {
    newCaller: ({ context, event }) =>
      event.type === 'CALLER' && event.caller !== undefined && event.caller !== context.caller,
  },
  actions: {
    explain: assign(({ event }) => ({ trouble: event.type === 'FAILED' ? event.reason : '' })),
    noteCaller: assign(({ event }) => ({ caller: 'caller' in event ? event.caller : undefined })),
  },
});

const closedBy = (cause: Context['closedBy']) =>
  ({ target: '#page.closed', actions: definition.assign({ closedBy: cause }) }) as const;

/** What both views that offer Join share. */
const offeringJoin = {
  initial: 'ready',
  on: {
    CALLER: [{ guard: 'newCaller', target: '.new-caller', actions: 'noteCaller' }, { actions: 'noteCaller' }],
  },
  states: { ready: { on: { JOIN: '#page.calling' } }, 'new-caller': { after: { [READING_MS]: 'ready' } } },
} as const;

export const pageMachine = definition.createMachine({
  id: 'page',
  context: { trouble: '', caller: undefined, closedBy: 'leaving' },
  initial: 'loading',
  states: {
    loading: {
      entry: ['explain', emit({ type: 'load' })],
      on: { ADMITTED: { target: 'lobby', actions: 'noteCaller' }, FAILED: 'unavailable', OFFLINE: 'offline' },
    },
    // The devices are closed meanwhile. Only the user's Join opens them, even one that comes much later.
    offline: {
      type: 'parallel',
      entry: ['explain', 'noteCaller'],
      on: { FAILED: 'unavailable' },
      states: {
        relay: {
          initial: 'away',
          states: {
            away: { after: { [OFFLINE_MS]: 'asked' } },
            asked: { entry: emit({ type: 'load' }), on: { OFFLINE: 'away' } },
          },
        },
        user: {
          initial: 'looking',
          states: {
            looking: { on: { JOIN: 'joining', ADMITTED: closedBy('returned-relay') } },
            joining: { on: { LEAVE: 'looking', ADMITTED: '#page.calling' } },
          },
        },
      },
    },
    unavailable: { entry: ['explain', 'noteCaller'], on: { RETRY: 'loading' } },
    lobby: {
      ...offeringJoin,
      entry: ['explain', emit({ type: 'open-preview' })],
      exit: emit({ type: 'close-preview' }),
    },
    calling: {
      entry: [
        emit(({ context }) => ({ type: 'dial', takeOverFrom: context.caller })),
        'explain',
        assign({ caller: undefined }),
      ],
      exit: emit({ type: 'hang-up' }),
      initial: 'joining',
      on: { FAILED: closedBy('failure') },
      states: {
        joining: {
          on: {
            CONNECTED: 'joined',
            BUSY: { ...closedBy('busy-relay'), target: '#page.closed.new-caller' },
            LEAVE: '#page.lobby',
            OFFLINE: '#page.offline.user.joining',
          },
        },
        // A lost connection is the uplink's to mend, so the call stays on show. Another may have called meanwhile.
        joined: { on: { LEAVE: closedBy('leaving'), BUSY: closedBy('failure') } },
      },
    },
    // Nobody may be at the computer by now, so the devices stay closed.
    closed: {
      ...offeringJoin,
      entry: ['explain', 'noteCaller'],
      on: { ...offeringJoin.on, PREVIEW: 'lobby' },
    },
  },
});
