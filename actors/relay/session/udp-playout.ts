import type { Actor } from 'xstate';
import { offsetAt } from '../../../machines/relay/clock-estimate.js';
import type { epochClockMachine } from '../../../machines/relay/epoch-clock.js';
import type { Playout } from '../../../model/datagrams.js';
import type { StageEnv } from '../../runtime/stage.js';
import type { Calibrator } from '../timing/calibrator.js';

/** What a UDP receiver may ask of the epoch clock, so that it repairs only what can still be played. */
export const udpPlayout = (
  env: StageEnv,
  epochClock: Actor<typeof epochClockMachine>,
  calibrator: Calibrator,
): Playout => ({
  soundDeadlineUs(capturedUs) {
    const { clock, delay, audioLeadUs } = epochClock.getSnapshot().context;
    const dueUs = capturedUs + offsetAt(clock, env.clock.nowUs()) + delay.delayUs;
    return dueUs + calibrator.offsets.audioUs - audioLeadUs;
  },
  caller() {
    const snapshot = epochClock.getSnapshot();
    if (!snapshot.matches({ owned: 'anchored' })) return undefined;
    const { clock, epoch } = snapshot.context;
    const nowUs = env.clock.nowUs();
    return { epoch, nowUs: nowUs - offsetAt(clock, nowUs), roundTripUs: clock.roundTripUs };
  },
  delayUs: () => epochClock.getSnapshot().context.delay.delayUs,
  drop: (reason) => env.drops.add('packet', reason),
});
