/**
 * Goal: give the picture's encoder no more frames than it has time for.
 *
 * An encoder that is too slow drops frames by itself, but unevenly, and it leaves no processor time for the sound.
 *
 * Limits: on WebRTC tracks a browser encodes by itself, and sheds work by its own rules.
 *
 * Rejected: a smaller picture. Each camera frame is decoded at its full size first, so that saves only part of the time.
 */
import { and, assign, not, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';

/** Encoding time as a share of the frame interval: where frames are shed, and what they are shed to. */
const LOAD = { most: 1, aim: 0.8 };
/** Each change of the frame rate costs a key frame, so the limit rises only by more than this factor. */
const WORTH_RISING = 1.25;
/** With no cost for this long, the encoder is not in use. It is longer than a few frames take at the lowest rate. */
const IDLE_MS = 5000;

/** `costUs` is the usual time for one frame, and `wantedFps` the rate that would be sent with no limit from here. */
type Cost = { type: 'COST'; costUs: number; wantedFps: number; stalled: boolean };
type Event = Cost | { type: 'UNUSED' };

interface Context {
  /** 0 while the encoder keeps up. */
  maxFps: number;
  reason: string;
}

const costOf = (event: Event): Cost => event as Cost;
const fittingFps = (event: Event): number => Math.max(1, Math.floor((LOAD.aim * 1e6) / costOf(event).costUs));

/** It runs beside the uplink's own machine, as that stage's `encoder` region. */
export const encoderMachine = setup({
  types: { context: {} as Context, events: {} as Event },
  guards: {
    overloaded: ({ context, event }) => {
      const { costUs, wantedFps } = costOf(event);
      return costUs * Math.min(wantedFps, context.maxFps || Infinity) > LOAD.most * 1e6;
    },
    stalled: ({ event }) => costOf(event).stalled,
    roomForAll: ({ event }) => fittingFps(event) >= costOf(event).wantedFps,
    roomForMore: ({ context, event }) => fittingFps(event) > WORTH_RISING * context.maxFps,
  },
  actions: {
    limit: assign(({ event }) => ({
      maxFps: fittingFps(event),
      reason: `A frame takes ${inWords(costOf(event).costUs)} to encode here, so at most ${fittingFps(event)} are sent a second.`,
    })),
    lift: assign((_, reason: string) => ({ maxFps: 0, reason })),
  },
}).createMachine({
  id: 'uplink',
  context: { maxFps: 0, reason: 'The encoder keeps up.' },
  initial: 'encoder',
  states: {
    encoder: {
      initial: 'keeping-up',
      states: {
        'keeping-up': { on: { COST: { guard: 'overloaded', target: 'too-slow', actions: 'limit' } } },
        'too-slow': {
          initial: 'behind',
          after: {
            [IDLE_MS]: { target: 'keeping-up', actions: { type: 'lift', params: 'The encoder is idle.' } },
          },
          on: {
            UNUSED: { target: 'keeping-up', actions: { type: 'lift', params: 'The encoder is idle.' } },
            COST: [
              { guard: 'overloaded', target: '.behind', reenter: true, actions: 'limit' },
              {
                guard: and(['roomForAll', not('stalled')]),
                target: 'keeping-up',
                actions: { type: 'lift', params: 'The encoder keeps up again.' },
              },
              {
                guard: and(['roomForMore', not('stalled')]),
                target: '.limited',
                reenter: true,
                actions: 'limit',
              },
              { target: '.limited', reenter: true },
            ],
          },
          // It is `behind` until a cost shows that enough has been shed.
          states: { behind: {}, limited: {} },
        },
      },
    },
  },
});
