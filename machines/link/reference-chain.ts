/**
 * Decides which compressed frames are decoded, of the camera on the relay and of a screen on the client. A frame passes
 * only if every frame that it depends on did, so after any loss the last picture stays until a key frame comes.
 */
import { assign, emit, setup, stateIn } from 'xstate';

/** The request is repeated, in case the key frame was lost too. */
const ASK_AGAIN_MS = 700;

type Event =
  /** A JPEG has no number, and is a key frame. */
  { type: 'FRAME'; key: boolean; number: number | undefined } | { type: 'LOST' | 'RESET'; reason: string };

type Emitted = { type: 'pass' | 'ask' } | { type: 'drop'; reason: 'overtaken' | 'no-reference' };

interface Context {
  /** Whether numbers only rise until a reset, so that a lower one is a frame that another path has overtaken. */
  rising: boolean;
  /** Of the last frame that passed. */
  number: number;
  reason: string;
}

/** On the relay it runs beside the UVC sink's own machine, as that stage's `decoder` region. */
export const referenceChainMachine = setup({
  types: {
    context: {} as Context,
    input: {} as Pick<Context, 'rising'>,
    events: {} as Event,
    emitted: {} as Emitted,
  },
  guards: {
    key: ({ event }) => event.type === 'FRAME' && event.key,
    next: ({ context, event }) => event.type === 'FRAME' && event.number === context.number + 1,
    overtaken: ({ context, event }) =>
      context.rising && event.type === 'FRAME' && (event.number ?? Infinity) <= context.number,
  },
  actions: {
    explain: assign(({ event }) => ('reason' in event ? { reason: event.reason } : {})),
    note: assign(({ event }) => ({ number: (event.type === 'FRAME' && event.number) || 0 })),
    pass: emit({ type: 'pass' }),
  },
}).createMachine({
  id: 'reference-chain',
  context: ({ input }) => ({ ...input, number: 0, reason: 'No compressed frame has come.' }),
  initial: 'decoder',
  states: {
    decoder: {
      initial: 'unused',
      on: {
        FRAME: [
          { guard: 'overtaken', actions: emit({ type: 'drop', reason: 'overtaken' }) },
          {
            guard: 'key',
            target: '.decoding',
            actions: ['note', 'pass', assign({ reason: 'A key frame came.' })],
          },
          {
            guard: stateIn({ decoder: 'awaiting-key' }),
            actions: emit({ type: 'drop', reason: 'no-reference' }),
          },
          {
            target: '.awaiting-key',
            actions: [
              emit({ type: 'drop', reason: 'no-reference' }),
              assign({ reason: 'A frame is missing, so a key frame is needed.' }),
            ],
          },
        ],
        LOST: { target: '.awaiting-key', actions: 'explain' },
        RESET: { target: '.unused', actions: ['explain', assign({ number: 0 })] },
      },
      states: {
        unused: {},
        decoding: { on: { FRAME: { guard: 'next', actions: ['note', 'pass'] } } },
        'awaiting-key': {
          entry: emit({ type: 'ask' }),
          on: { LOST: {} },
          after: { [ASK_AGAIN_MS]: { target: 'awaiting-key', reenter: true } },
        },
      },
    },
  },
});
