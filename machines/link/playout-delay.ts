/**
 * Decides when the playout delay jumps, from the verdicts of `delay-estimator.ts`. A jump breaks the sound, so the
 * delay rises when media is late already, and is cut in a pause of the speech if one comes.
 *
 * Limits: a stall is not followed, since its backlog would keep the whole call behind. What is overdue is dropped.
 */
import { assign, emit, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';
import { PERIOD_US, type Verdict } from './delay-estimator.js';

const PAUSE_WAIT_MS = 1000;

export const delayTimers = { period: PERIOD_US / 1000, pauseWait: PAUSE_WAIT_MS };

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const becauseOf = (reason: (by: string) => string) =>
  ({ type: 'because', params: ({ event }: { event: Verdict }) => reason(inWords(event.byUs)) }) as const;

export const settle = { target: 'steady', actions: because('Media arrives in time.') } as const;
export const waitOut = {
  target: 'late',
  actions: becauseOf((by) => `Sound was ${by} late after a stall, so only what is still due will play.`),
} as const;
const rise = {
  target: 'raised',
  reenter: true,
  actions: ['jump', becauseOf((by) => `The delay was too short, so it rose by ${by}.`)],
} as const;
const cutInPause = {
  target: 'reanchored',
  actions: ['reanchor', becauseOf((by) => `The delay was cut by ${by} in a pause of the speech.`)],
} as const;

/** Just after a jump, the delay may rise further but is not cut. */
const afterJump = { on: { TOO_SHORT: rise, STALL: waitOut }, after: { period: settle } } as const;

/** The same for both directions. The epoch clock holds them among its own states. */
export const delayStates = {
  steady: {
    on: {
      TOO_SHORT: rise,
      STALL: waitOut,
      PAUSE: cutInPause,
      TOO_LONG: {
        target: 'spare',
        actions: becauseOf((by) => `${by} of delay is spare, and waits for a pause.`),
      },
    },
  },
  raised: afterJump,
  reanchored: afterJump,
  // The end of a backlog is only a little late, and must not be taken for jitter. So TOO_SHORT is ignored.
  late: {
    on: { FITS: settle, PAUSE: settle, TOO_LONG: settle },
    after: {
      period: {
        target: 'reanchored',
        actions: ['reanchor', because('Sound stayed late, so the delay rose.')],
      },
    },
  },
  spare: {
    on: { TOO_SHORT: rise, STALL: waitOut, PAUSE: cutInPause, FITS: settle },
    after: {
      pauseWait: {
        target: 'reanchored',
        actions: ['reanchor', because('No pause came, so the spare delay was cut with the sound in it.')],
      },
    },
  },
} as const;

/** For the host's sound, which has no epoch clock. */
export const playoutDelayMachine = setup({
  types: { context: {} as { reason: string }, events: {} as Verdict, emitted: {} as { type: 'jump' } },
  delays: delayTimers,
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    jump: emit({ type: 'jump' }),
    reanchor: emit({ type: 'jump' }),
  },
}).createMachine({
  id: 'playout-delay',
  context: { reason: 'No sound has come yet.' },
  initial: 'steady',
  states: delayStates,
});
