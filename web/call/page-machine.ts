// Decides when the page's devices and its call are open, whom Join may replace, and where the focus goes.
import { assign, emit, setup } from 'xstate';

type Event =
  | { type: 'RETRY' | 'JOIN' | 'CONNECTED' | 'LEAVE' | 'PREVIEW' }
  /** `caller` is whoever has the relay's call. */
  | { type: 'ADMITTED' | 'CALLER' | 'BUSY'; caller: string | undefined }
  /** `OFFLINE` is the gateway's word that the relay is away. With `UNREACHABLE`, the gateway itself gave none. */
  | { type: 'FAILED' | 'OFFLINE' | 'UNREACHABLE'; reason: string }
  /** A connection of the call has failed, and the uplink dials again. */
  | { type: 'DROPPED'; offline: boolean };

type Emitted =
  | { type: 'load' | 'open-preview' | 'close-preview' | 'open-seat' | 'hang-up' | 'leave-join-button' }
  | { type: 'dial'; takeOverFrom: string | undefined }
  /** Closes the preview's devices, which were kept running for a call. */
  | { type: 'close-devices' }
  | { type: 'new-view'; focus: Focus };

/** The focus never rests where a stray Space would end a call or start one again. */
type Focus = 'heading' | 'join' | 'mainArea';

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
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as Emitted,
    tags: {} as 'offers-join' | 'no-relay' | 'redialling',
  },
  guards: {
    relayOffline: ({ event }) => event.type === 'DROPPED' && event.offline,
    newCaller: ({ context, event }) =>
      event.type === 'CALLER' && event.caller !== undefined && event.caller !== context.caller,
  },
  actions: {
    explain: assign(({ event }) => ({ trouble: 'reason' in event ? event.reason : '' })),
    closeDevices: emit({ type: 'close-devices' }),
    show: emit((_, focus: Focus) => ({ type: 'new-view' as const, focus })),
    noteCaller: assign(({ event }) => ({ caller: 'caller' in event ? event.caller : undefined })),
  },
});

const closedBy = (cause: Context['closedBy']) =>
  ({ target: '#page.closed', actions: definition.assign({ closedBy: cause }) }) as const;

const show = (focus: Focus) => ({ type: 'show', params: focus }) as const;

/** What both views that offer Join share. */
const offeringJoin = definition.createStateConfig({
  tags: 'offers-join',
  initial: 'ready',
  on: {
    CALLER: [{ guard: 'newCaller', target: '.new-caller', actions: 'noteCaller' }, { actions: 'noteCaller' }],
  },
  states: {
    ready: { on: { JOIN: '#page.calling' } },
    // A Space that was meant for a plain Join must not end somebody's call.
    'new-caller': { entry: emit({ type: 'leave-join-button' }), after: { [READING_MS]: 'ready' } },
  },
});

export const pageMachine = definition.createMachine({
  id: 'page',
  context: { trouble: '', caller: undefined, closedBy: 'leaving' },
  initial: 'loading',
  states: {
    loading: {
      entry: ['explain', show('heading'), emit({ type: 'load' })],
      on: {
        ADMITTED: { target: 'lobby', actions: 'noteCaller' },
        FAILED: 'unavailable',
        UNREACHABLE: 'unavailable',
        OFFLINE: 'offline',
      },
    },
    // The devices are closed meanwhile. Only the user's Join opens them, even one that comes much later.
    offline: {
      type: 'parallel',
      tags: 'no-relay',
      entry: ['noteCaller', 'closeDevices'],
      on: { FAILED: 'unavailable' },
      states: {
        relay: {
          initial: 'away',
          states: {
            away: { after: { [OFFLINE_MS]: 'asked' } },
            // The wait outlasts a gateway or a network that is away for a moment.
            asked: { entry: emit({ type: 'load' }), on: { OFFLINE: 'away', UNREACHABLE: 'away' } },
          },
        },
        user: {
          initial: 'looking',
          states: {
            looking: {
              entry: show('heading'),
              on: { JOIN: 'joining', ADMITTED: closedBy('returned-relay') },
            },
            joining: { entry: show('heading'), on: { LEAVE: 'looking', ADMITTED: '#page.calling' } },
          },
        },
      },
    },
    unavailable: {
      tags: 'no-relay',
      entry: ['explain', 'noteCaller', show('heading')],
      on: { RETRY: 'loading' },
    },
    lobby: {
      ...offeringJoin,
      entry: [
        'explain',
        emit({ type: 'open-preview' }),
        { type: 'show', params: ({ context }) => (context.caller === undefined ? 'join' : 'heading') },
      ],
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
          initial: 'dialling',
          entry: show('heading'),
          on: {
            CONNECTED: 'joined',
            BUSY: { ...closedBy('busy-relay'), target: '#page.closed.new-caller' },
            LEAVE: '#page.lobby',
            DROPPED: [{ guard: 'relayOffline', target: '#page.offline.user.joining' }, '.redialling'],
          },
          states: { dialling: {}, redialling: { tags: 'redialling' } },
        },
        // A lost connection is the uplink's to mend, so the call stays on show.
        joined: {
          initial: 'connected',
          entry: [emit({ type: 'open-seat' }), show('mainArea')],
          on: { LEAVE: closedBy('leaving'), BUSY: closedBy('failure') },
          states: {
            connected: { on: { DROPPED: 'reconnecting' } },
            reconnecting: { tags: 'redialling', on: { CONNECTED: 'connected' } },
          },
        },
      },
    },
    // Nobody may be at the computer by now, so the devices stay closed.
    closed: {
      ...offeringJoin,
      entry: ['explain', 'noteCaller', 'closeDevices', show('heading')],
      on: { ...offeringJoin.on, PREVIEW: 'lobby' },
    },
  },
});
