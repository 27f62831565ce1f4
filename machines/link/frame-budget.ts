/**
 * Goal: give a codec no more frames than it has time for. Sound comes first, then the camera, then screens.
 *
 * The rate is a share of the time over the cost of a frame (see `frame-cost.ts`). This chart chooses the share. While
 * the event loop runs freely, a codec may take most of the time. While it stalls, a costly codec yields to the sound.
 *
 * Limits: on WebRTC tracks a browser encodes by itself, and sheds work by its own rules.
 *
 * Rejected: a smaller picture. Each camera frame is decoded at its full size first, so that saves only part of the time.
 */
import { assign, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';

type Event =
  | { type: 'LIMIT'; maxFps: number; costUs: number }
  /** The four values of `Load`. */
  | { type: 'LIGHT' | 'HEAVY' | 'OVERLOADED' | 'CROWDING' }
  | { type: 'UNUSED' };

interface Context {
  /** Fewer frames end the stalls, so calm does not show that there is room. The full share is tried after this long. */
  retryMs: number;
  /** 0 for no limit. */
  maxFps: number;
  /** Whether several cores share each frame. That costs time and memory, and each change costs a key frame. */
  sliced: boolean;
  reason: string;
}

const lift = (reason: string) => ({ type: 'lift', params: reason }) as const;

/** It runs beside the uplink's machine and beside the UVC sink's, as that stage's `frames` region. */
export const frameBudgetMachine = setup({
  types: { context: {} as Context, input: {} as Pick<Context, 'retryMs'>, events: {} as Event },
  guards: {
    limited: ({ event }) => event.type === 'LIMIT' && event.maxFps > 0,
    lower: ({ context, event }) =>
      event.type === 'LIMIT' && event.maxFps > 0 && event.maxFps < (context.maxFps || Infinity),
  },
  actions: {
    limit: assign(({ event }) => {
      if (event.type !== 'LIMIT') return {};
      const { maxFps, costUs } = event;
      return {
        maxFps,
        reason: `A frame takes ${inWords(costUs)} here, so there is time for ${maxFps} a second.`,
      };
    }),
    lift: assign((_, reason: string) => ({ maxFps: 0, reason })),
  },
  delays: { retry: ({ context }) => context.retryMs },
}).createMachine({
  id: 'frame-budget',
  context: ({ input }) => ({ ...input, maxFps: 0, sliced: false, reason: 'There is time for every frame.' }),
  initial: 'frames',
  states: {
    frames: {
      initial: 'keeping-up',
      on: {
        OVERLOADED: { actions: assign({ sliced: true }) },
        CROWDING: {
          target: '.yielding.stalling',
          actions: assign({ reason: 'This computer is short of CPU, so frames give way to the sound.' }),
        },
        UNUSED: { target: '.keeping-up', actions: [lift('The codec is idle.'), assign({ sliced: false })] },
      },
      states: {
        'keeping-up': { on: { LIMIT: { guard: 'limited', target: 'too-slow', actions: 'limit' } } },
        'too-slow': {
          on: {
            LIMIT: [
              { guard: 'limited', actions: 'limit' },
              { target: 'keeping-up', actions: lift('There is time for every frame again.') },
            ],
          },
        },
        yielding: {
          initial: 'stalling',
          on: { LIGHT: { target: 'keeping-up', actions: lift('Frames are quick again.') } },
          states: {
            stalling: {
              on: { LIMIT: { guard: 'lower', actions: 'limit' }, HEAVY: 'calm', OVERLOADED: 'calm' },
            },
            calm: {
              on: { LIMIT: { guard: 'limited', actions: 'limit' } },
              after: {
                retry: {
                  target: '#frame-budget.frames.too-slow',
                  actions: assign({ reason: 'The stalls have ended, so more frames are tried.' }),
                },
              },
            },
          },
        },
      },
    },
  },
});
