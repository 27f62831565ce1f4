import { unixUs, type Clock } from '../../model/clock.js';
import { NO_OFFSETS } from '../../model/offsets.js';
import type { Surroundings } from '../../model/ports.js';
import { planTimeline, type Timeline } from '../../model/measuring/timeline.js';
import { readClock, type Ask, type Player } from './rig.js';
import { sendStimulus, type StimulusPlan } from './stimulus-call.js';

/** The relay plays into its own sinks. */
export const directPlayer = (clock: Clock, ask: Ask, takeOver: boolean): Player => ({
  kind: 'direct',
  async play({ seconds, warmupSeconds, periodMs, widthMs, codes }, signal) {
    const reading = await readClock(clock, async () => (await ask<{ unix_us: number }>('clock')).unix_us);
    signal.throwIfAborted();
    const cancel = (): void => void ask('probe-cancel').catch(() => {});
    signal.addEventListener('abort', cancel);
    const reply = await ask<{ server_timeline_json: string }>('output-delay-probe', {
      duration_seconds: seconds,
      warmup_seconds: warmupSeconds,
      pulse_period_ms: periodMs,
      pulse_width_ms: widthMs,
      event_width_codes: codes,
      take_over: takeOver,
    }).finally(() => signal.removeEventListener('abort', cancel));
    return { ...reading, timeline: JSON.parse(reply.server_timeline_json) as Timeline };
  },
});

/** This process calls the relay. */
export const uplinkPlayer = (
  surroundings: Surroundings,
  plan: Omit<StimulusPlan, 'schedule' | 'signal'>,
): Player => ({
  kind: 'uplink',
  async play(schedule, signal) {
    const { mode, originUs } = await sendStimulus(surroundings, { ...plan, schedule, signal });
    const timeline = planTimeline('uplink', schedule, mode, NO_OFFSETS, unixUs(surroundings.clock, originUs));
    return { timeline, aheadUs: 0, uncertaintyUs: 0 };
  },
});
