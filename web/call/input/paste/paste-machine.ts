// One paste at a time, from the request to its outcome. It is never told the text.
import { assign, emit, setup } from 'xstate';
import type { Pasted } from '../../../../model/seat.js';

/** A paste that went well leaves the screen by itself. Any other outcome stays until it is closed. */
const SHOWN_MS = 6000;

type Event =
  | { type: 'START' | 'CLIPBOARD_CLOSED' | 'CANCEL' | 'DISMISS' }
  | { type: 'REFUSED' | 'OFFERED' | 'LOST'; reason: string }
  /** `doubt` is said after a paste that was typed whole. */
  | { type: 'SENT'; total: number; layout: string; doubt: string }
  | ({ type: 'PASTED' } & Pasted);

interface Context {
  typed: number;
  total: number;
  layout: string;
  doubt: string;
  outcome: string;
}

const NOTHING: Context = { typed: 0, total: 0, layout: '', doubt: '', outcome: '' };

export const pasteMachine = setup({
  types: { context: {} as Context, events: {} as Event, emitted: {} as { type: 'cancel' | 'end' | 'catch' } },
  guards: {
    ended: ({ event }) => event.type === 'PASTED' && event.ended,
    wentWell: ({ event, context }) =>
      event.type === 'PASTED' && event.ended && !event.error && !context.doubt,
  },
  actions: {
    reset: assign(NOTHING),
    explain: assign({ outcome: ({ event }) => ('reason' in event ? event.reason : '') }),
    count: assign(({ event, context: { layout, doubt } }) => {
      if (event.type !== 'PASTED') return {};
      const whole = `Typed ${event.typed} of ${event.total} characters, for the ${layout} layout. ${doubt}`;
      return { typed: event.typed, outcome: event.ended ? event.error || whole.trim() : '' };
    }),
  },
}).createMachine({
  id: 'paste',
  context: NOTHING,
  initial: 'resting',
  states: {
    resting: {
      initial: 'quiet',
      entry: emit({ type: 'end' }),
      on: {
        START: { target: 'preparing', actions: 'reset' },
        CLIPBOARD_CLOSED: { target: '.catching', actions: 'reset' },
        DISMISS: '.quiet',
        CANCEL: '.quiet',
      },
      states: {
        quiet: {},
        done: { after: { [SHOWN_MS]: 'quiet' } },
        troubled: {},
        offering: { tags: 'waits' },
        /** The browser keeps its clipboard from the page, so the user's own Paste is waited for. */
        catching: { tags: 'waits', entry: emit({ type: 'catch' }) },
      },
    },
    preparing: {
      on: {
        SENT: {
          target: 'typing',
          actions: assign(({ event: { total, layout, doubt } }) => ({ total, layout, doubt })),
        },
        REFUSED: { target: 'resting.troubled', actions: 'explain' },
        OFFERED: { target: 'resting.offering', actions: 'explain' },
        CANCEL: { target: 'resting', actions: assign({ outcome: 'Nothing was typed.' }) },
      },
    },
    typing: {
      initial: 'going',
      on: {
        PASTED: [
          { guard: 'wentWell', target: 'resting.done', actions: 'count' },
          { guard: 'ended', target: 'resting.troubled', actions: 'count' },
          { actions: 'count' },
        ],
        LOST: {
          target: 'resting.troubled',
          actions: assign({
            outcome: ({ event, context: { typed, total } }) =>
              `${event.reason} The paste stopped after at least ${typed} of ${total} characters.`,
          }),
        },
      },
      states: {
        going: { on: { CANCEL: { target: 'cancelling', actions: emit({ type: 'cancel' }) } } },
        cancelling: {},
      },
    },
  },
});
