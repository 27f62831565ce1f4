import { pino } from 'pino';
import { scrub } from '../../config/secrets.js';
import type { Clock } from '../../model/clock.js';
import type { Log, LogLevel } from '../../model/ports.js';
import { escapedJson, printable } from '../../model/basics/printable.js';
import { quietLog } from '../../model/basics/quiet-log.js';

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
        if (logFormat === 'json') return write(escapedJson(json.trimEnd()));
        const entry = JSON.parse(json) as { time: number; level: string; msg: string; skipped?: number };
        const time = new Date(entry.time).toTimeString().slice(0, 8);
        const skipped = entry.skipped ? ` (${entry.skipped} more like this)` : '';
        write(`${time} ${entry.level.padEnd(5)} ${printable(entry.msg)}${skipped}`);
      },
    },
  );
  const log = quietLog(clock, (lineLevel, message, about) => logger[lineLevel](about, '%s', scrub(message)));
  return (lineLevel, message, topic) =>
    void (logger.isLevelEnabled(lineLevel) && log(lineLevel, message, topic));
}
