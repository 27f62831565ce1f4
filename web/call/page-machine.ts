// Decides which view the page shows, and when its devices and its call are open.
import { assign, emit, setup } from 'xstate';

type Event =
  | { type: 'ADMITTED' | 'RETRY' | 'JOIN' | 'CONNECTED' | 'LEAVE' | 'PREVIEW' }
  | { type: 'FAILED' | 'OFFLINE'; reason: string };

type Emitted =
  | { type: 'load' }
  | { type: 'open-preview' }
  | { type: 'close-preview' }
  | { type: 'dial'; takeOver: boolean }
  | { type: 'hang-up' };

/** The wait after a try that found the relay offline. A try itself waits two seconds for it. */
const OFFLINE_MS = 500;

/** The relay words this for the command line. */
const TAKE_OVER = /Add --take-over.*/;

export const pageMachine = setup({
  types: {
    /** `trouble` is why there is no call, unless the user ended it. */
    context: {} as { trouble: string; busy: boolean },
    events: {} as Event,
    emitted: {} as Emitted,
  },
  guards: { busy: ({ event }) => event.type === 'FAILED' && TAKE_OVER.test(event.reason) },
  actions: {
    explain: assign(({ event }) => {
      const reason = event.type === 'FAILED' ? event.reason : '';
      return { busy: TAKE_OVER.test(reason), trouble: reason.replace(TAKE_OVER, 'You can take it over.') };
    }),
  },
}).createMachine({
  id: 'page',
  context: { trouble: '', busy: false },
  initial: 'loading',
  states: {
    loading: {
      entry: ['explain', emit({ type: 'load' })],
      on: { ADMITTED: 'lobby', FAILED: 'unavailable', OFFLINE: 'offline' },
    },
    // The devices are closed meanwhile. Only the user's Join opens a call, even one that comes much later.
    offline: {
      type: 'parallel',
      entry: 'explain',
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
            looking: { on: { JOIN: 'joining', ADMITTED: '#page.lobby' } },
            joining: { on: { LEAVE: 'looking', ADMITTED: '#page.calling' } },
          },
        },
      },
    },
    unavailable: { entry: 'explain', on: { RETRY: 'loading' } },
    lobby: {
      entry: ['explain', emit({ type: 'open-preview' })],
      exit: emit({ type: 'close-preview' }),
      on: { JOIN: 'calling' },
    },
    calling: {
      entry: [emit(({ context }) => ({ type: 'dial', takeOver: context.busy })), 'explain'],
      exit: emit({ type: 'hang-up' }),
      initial: 'joining',
      on: { FAILED: [{ guard: 'busy', target: 'lobby' }, { target: 'ended' }] },
      states: {
        joining: { on: { CONNECTED: 'joined', LEAVE: '#page.lobby', OFFLINE: '#page.offline.user.joining' } },
        // A lost connection is the uplink's to mend, so the call stays on show.
        joined: { on: { LEAVE: '#page.ended' } },
      },
    },
    // Nobody may be at the computer when a call ends, so the devices stay closed.
    ended: { entry: 'explain', on: { JOIN: 'calling', PREVIEW: 'lobby' } },
  },
});
