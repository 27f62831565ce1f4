// The parts of a measurement: something that plays the stimulus, and something that records the host.
import type { Timebase } from '../../analyzer/freshness.js';
import type { CommandName } from '../../config/commands/commands.js';
import { unixUs, type Clock } from '../../model/clock.js';
import type { VideoMode } from '../../model/media.js';
import type { Surroundings } from '../../model/ports.js';
import type { Schedule } from '../../model/measuring/stimulus.js';
import type { ProbeKind, Timeline } from '../../model/measuring/timeline.js';

/** Another computer's calendar time minus this one's. */
export interface ClockReading {
  aheadUs: number;
  uncertaintyUs: number;
}

/** Commands the relay. It throws a refusal. */
export type Ask = <T = Record<string, unknown>>(command: CommandName, body?: object) => Promise<T>;

export interface Player {
  readonly kind: ProbeKind;
  play(schedule: Schedule, signal: AbortSignal): Promise<{ timeline: Timeline } & ClockReading>;
}

export interface HostRecorder {
  readonly extension: string;
  /** Resolves once it is recording, with a function to stop. The time base is on this computer's clock. */
  start(path: string, mode: VideoMode, signal: AbortSignal): Promise<() => Promise<Timebase>>;
}

export interface Rig extends Surroundings {
  player: Player;
  recorder: HostRecorder;
  /** Undefined without a broker. */
  ask: Ask | undefined;
  schedule: Schedule;
  maxAgeMs: number;
  signal: AbortSignal;
}

const CLOCK_TRIPS = 8;
/** Calendar clocks count whole milliseconds, at each end. */
const GRAIN_US = 2000;

/** Takes the midpoint of the quickest of a few round trips. */
export async function readClock(clock: Clock, theirUnixUs: () => Promise<number>): Promise<ClockReading> {
  let best = { aheadUs: 0, uncertaintyUs: Infinity };
  for (let trip = 0; trip < CLOCK_TRIPS; trip++) {
    const sentUs = clock.nowUs();
    const theirsUs = await theirUnixUs();
    const halfUs = (clock.nowUs() - sentUs) / 2;
    const uncertaintyUs = halfUs + GRAIN_US;
    if (uncertaintyUs < best.uncertaintyUs)
      best = { aheadUs: theirsUs - unixUs(clock, sentUs + halfUs), uncertaintyUs };
  }
  return best;
}
