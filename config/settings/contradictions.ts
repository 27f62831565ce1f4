// Settings that cannot all be obeyed.
import { UsageError } from '../../model/errors.js';
import { dashed, type SettingKey, type Settings } from './settings.js';
import type { SinkSpec } from './specs.js';

interface Contradiction {
  /** It counts only when each of these is a flag, since one file serves many commands. */
  flags: SettingKey[];
  holds(settings: Partial<Settings>): boolean | undefined;
  reason: string;
}

const pipeOf = (spec: SinkSpec | string | undefined): string | undefined =>
  typeof spec === 'string'
    ? /^pipe:(.*)/is.exec(spec)?.[1]
    : spec?.kind === 'pipe'
      ? spec.location
      : undefined;

const onePipe = (a: 'videoOut' | 'audioOut' | 'camera', b: 'audioOut' | 'hidOut' | 'mic'): Contradiction => ({
  flags: [a, b],
  holds: (settings) => pipeOf(settings[a]) !== undefined && pipeOf(settings[a]) === pipeOf(settings[b]),
  reason: 'each needs a pipe of its own',
});

const CONTRADICTIONS: Contradiction[] = [
  onePipe('videoOut', 'audioOut'),
  onePipe('videoOut', 'hidOut'),
  onePipe('audioOut', 'hidOut'),
  onePipe('camera', 'mic'),
  {
    flags: ['credential', 'to'],
    holds: ({ to }) => to && 'nats' in to,
    reason: 'a call through a broker uses no credential of the relay',
  },
  {
    flags: ['audioLatencyMs', 'audioBufferMs'],
    holds: ({ audioLatencyMs = 0, audioBufferMs = 0 }) => audioLatencyMs > audioBufferMs,
    reason: 'the buffer cannot hold that much',
  },
  { flags: ['httpKey'], holds: ({ httpCert }) => !httpCert, reason: 'a key needs its --http-cert' },
  {
    flags: ['publicUrl'],
    // Only a relay listens. A link is made from the public URL alone.
    holds: (settings) => 'listen' in settings && !settings.http,
    reason: 'the proxy needs an --http to pass requests to',
  },
  { flags: ['natsKey'], holds: ({ natsCert }) => !natsCert, reason: 'a key needs its --nats-cert' },
];

export function refuseContradictions(settings: Partial<Settings>, flags: Record<string, unknown>): void {
  const given = (key: SettingKey) => key in settings && flags[key] !== undefined;
  const found = CONTRADICTIONS.find((each) => each.flags.every(given) && each.holds(settings));
  if (!found) return;
  throw new UsageError(
    `Cannot use ${found.flags.map((key) => `--${dashed(key)}`).join(' with ')}: ${found.reason}.`,
  );
}
