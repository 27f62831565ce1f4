// How old each event was when the host had it. This is judged apart from sync.
import { median, percentile, rounded } from '../model/basics/numbers.js';
import { fromUnixNs, type Timeline } from '../model/measuring/timeline.js';
import type { Report } from './analyze.js';
import { CALIBRATION_PAIRS } from './verdict.js';

const MAX_UNCERTAINTY_MS = 100;

export interface Timebase {
  /** When the recording starts, on the timeline's clock. */
  startUnixUs: number;
  uncertaintyUs: number;
}

export function freshnessOf(
  report: Report,
  timeline: Timeline,
  { startUnixUs, uncertaintyUs }: Timebase,
  maxAgeMs: number,
) {
  const shiftUs = startUnixUs - fromUnixNs(timeline.server_start_unix_ns);
  const events = (report.ok ? report.paired_events : []).flatMap((pair) => {
    const event = timeline.events[pair.server_event_id ?? -1];
    if (!event) return [];
    const videoUs = shiftUs + pair.video_time_s * 1e6;
    const audioUs = shiftUs + pair.audio_time_s * 1e6;
    const handedUs = event.video_feed_monotonic_us;
    return {
      ageMs: (Math.max(videoUs, audioUs) - event.planned_start_us) / 1000,
      leastMs: (Math.min(videoUs, audioUs) - event.planned_start_us) / 1000,
      overheadsMs: handedUs === null ? [] : [(videoUs - handedUs) / 1000],
    };
  });
  const ageMs = percentile(
    events.map((event) => event.ageMs),
    0.95,
  );
  const overheadsMs = events.flatMap((event) => event.overheadsMs);
  const marginMs = uncertaintyUs / 1000;
  const needed = Math.min(CALIBRATION_PAIRS, timeline.events.length);

  function judge(): [status: 'fresh' | 'stale' | 'unknown', reason: string] {
    if (ageMs === undefined || events.length < needed)
      return ['unknown', `${events.length} events were identified, and ${needed} are needed.`];
    if (marginMs > MAX_UNCERTAINTY_MS)
      return ['unknown', `The clocks agree only to within ${marginMs.toFixed(0)} ms.`];
    if (events.some(({ leastMs }) => leastMs + marginMs < 0))
      return ['unknown', 'An event was seen before it was made, so the time base is wrong.'];
    const figures = `Events are ${ageMs.toFixed(0)} ± ${marginMs.toFixed(0)} ms old at the host, and the limit is ${maxAgeMs} ms.`;
    return [ageMs + marginMs <= maxAgeMs ? 'fresh' : 'stale', figures];
  }
  const [status, reason] = judge();
  return {
    status,
    passed: status === 'fresh',
    reason,
    p95_age_ms: ageMs === undefined ? null : rounded(ageMs, 1),
    sync_delay_ms: Math.abs(timeline.video_delay_us - timeline.audio_delay_us) / 1000,
    device_overhead_ms: overheadsMs.length > 0 ? rounded(median(overheadsMs), 1) : null,
    clock_uncertainty_ms: rounded(marginMs, 1),
    max_age_ms: maxAgeMs,
  };
}

export type Freshness = ReturnType<typeof freshnessOf>;
