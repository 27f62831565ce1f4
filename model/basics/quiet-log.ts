import type { Clock } from '../clock.js';
import type { Log, LogLevel } from '../ports.js';

/** Each topic gets one line in this time. */
const QUIET_US = 5_000_000;

/** Leaves out repeats of a topic. `skipped` counts those since its last line. */
export function quietLog(
  clock: Clock,
  write: (
    level: LogLevel,
    message: string,
    about: { topic: string | undefined; skipped: number | undefined },
  ) => void,
): Log {
  const topics = new Map<string, { untilUs: number; skipped: number }>();
  return (level, message, topic) => {
    const recent = topic === undefined ? undefined : topics.get(topic);
    if (recent && clock.nowUs() < recent.untilUs) return void recent.skipped++;
    if (topic !== undefined) topics.set(topic, { untilUs: clock.nowUs() + QUIET_US, skipped: 0 });
    write(level, message, { topic, skipped: recent?.skipped || undefined });
  };
}
