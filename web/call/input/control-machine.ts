// Decides who has the host's keyboard and mouse, and which hint shows.
import { assign, cancel, emit, raise, setup } from 'xstate';

const HINT_MS = 8000;

export const MAY_NOT =
  'This browser may not type. It needs a link from "farcam pair --browser --allow-input".';

type Event =
  | { type: 'JOINED'; mayType: boolean }
  | { type: 'LEFT' | 'TAKE' | 'HAND_BACK' | 'GO_ON' | 'HINT_READ' }
  /** Whether the host is getting what the user does. */
  | { type: 'HEARD' | 'UNHEARD' }
  /** The relay has ended the stream. `lost` is whether the host may have missed something. */
  | { type: 'REFUSED'; reason: string; lost: boolean }
  | { type: 'SAY'; text: string };

export const controlMachine = setup({
  types: {
    context: {} as { hint: string },
    events: {} as Event,
    emitted: {} as { type: 'capture' | 'greet' | 'release' | 'close' },
  },
  actions: {
    close: emit({ type: 'close' }),
    dropHint: assign({ hint: '' }),
    sayWhy: raise(({ event }) => ({
      type: 'SAY' as const,
      text: 'reason' in event ? event.reason : MAY_NOT,
    })),
  },
}).createMachine({
  id: 'control',
  context: { hint: '' },
  initial: 'outside',
  on: {
    LEFT: { target: '.outside', actions: ['close', 'dropHint'] },
    REFUSED: [
      { guard: ({ event }) => event.lost, target: '.lost', actions: ['close', 'sayWhy'] },
      { target: '.free', actions: ['close', 'sayWhy'] },
    ],
    SAY: {
      actions: [
        assign({ hint: ({ event }) => event.text }),
        cancel('hint'),
        raise({ type: 'HINT_READ' }, { id: 'hint', delay: HINT_MS }),
      ],
    },
    HINT_READ: { actions: 'dropHint' },
  },
  states: {
    // There is no call, or the relay has no keyboard.
    outside: { on: { JOINED: [{ guard: ({ event }) => event.mayType, target: 'free' }, 'forbidden'] } },
    forbidden: { on: { TAKE: { actions: 'sayWhy' } } },
    // A paste or a command may send without taking control.
    free: { tags: 'may-send', on: { TAKE: 'held' } },
    held: {
      tags: 'may-send',
      initial: 'taking',
      entry: emit({ type: 'capture' }),
      exit: [emit({ type: 'release' }), 'dropHint'],
      on: { HAND_BACK: 'free' },
      states: {
        taking: { on: { HEARD: { target: 'heard', actions: emit({ type: 'greet' }) } } },
        heard: { on: { UNHEARD: 'unheard' } },
        unheard: { on: { HEARD: 'heard' } },
      },
    },
    // Nothing is sent until the user has seen what the closed stream lost.
    lost: { on: { GO_ON: 'free' } },
  },
});
