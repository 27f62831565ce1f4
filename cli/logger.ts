import { pino } from 'pino';
import { scrub } from '../config/secrets.js';
import type { Clock } from '../model/clock.js';
import type { Log, LogLevel } from '../model/ports.js';

/** Each topic gets one line in this time. */
const QUIET_US = 5_000_000;

/** Writes to stderr unless `write` says otherwise. */
export function createLog(
  { logLevel: level, logFormat }: { logLevel: LogLevel; logFormat?: 'text' | 'json' },
  clock: Clock,
  write = (line: string) => console.error(line),
): Log {
  const logger = pino(
    { level, base: null, formatters: { level: (label) => ({ level: label }) } },
    {
      write(json) {
        if (logFormat === 'json') return write(json.trimEnd());
        const entry = JSON.parse(json) as { time: number; level: string; msg: string; skipped?: number };
        const time = new Date(entry.time).toTimeString().slice(0, 8);
        const skipped = entry.skipped ? ` (${entry.skipped} more like this)` : '';
        write(`${time} ${entry.level.padEnd(5)} ${entry.msg.replace(/\p{Cc}/gu, '?')}${skipped}`);
      },
    },
  );
  const topics = new Map<string, { untilUs: number; skipped: number }>();
  return (lineLevel, message, topic) => {
    if (!logger.isLevelEnabled(lineLevel)) return;
    const recent = topic === undefined ? undefined : topics.get(topic);
    if (recent && clock.nowUs() < recent.untilUs) return void recent.skipped++;
    if (topic !== undefined) topics.set(topic, { untilUs: clock.nowUs() + QUIET_US, skipped: 0 });
    logger[lineLevel]({ topic, skipped: recent?.skipped || undefined }, '%s', scrub(message));
  };
}
