// What a probe played and when, as timeline.json holds it.
import { CHANNELS, SAMPLE_RATE, type VideoMode } from '../media.js';
import type { Offsets } from '../offsets.js';
import { eventsOf, type Schedule } from './stimulus.js';

export type ProbeKind = 'direct' | 'uplink' | 'mirrored';

/** As text, since nanoseconds since 1970 are beyond what a JSON number holds exactly. */
export const toUnixNs = (unixUs: number): string => `${Math.round(unixUs)}000`;
export const fromUnixNs = (unixNs: string): number => Number(unixNs.slice(0, -3));

const SCOPES = {
  direct: 'server-final-output-handoff',
  uplink: 'client-capture',
  mirrored: 'screen-and-speaker',
};

export function planTimeline(
  kind: ProbeKind,
  schedule: Schedule,
  mode: VideoMode,
  delays: Offsets,
  startUnixUs: number,
) {
  const unknown = null as number | null;
  return {
    schema: 'farcam.probe-timeline.v1',
    injection_scope: SCOPES[kind],
    client_uplink_included: kind !== 'direct',
    camera_width: mode.width,
    camera_height: mode.height,
    camera_fps: mode.fps,
    audio_sample_rate: SAMPLE_RATE,
    audio_channels: CHANNELS,
    audio_delay_us: delays.audioUs,
    video_delay_us: delays.videoUs,
    server_start_unix_ns: toUnixNs(startUnixUs),
    pulse_period_ms: schedule.periodMs,
    pulse_width_ms: schedule.widthMs,
    warmup_us: Math.round(schedule.warmupSeconds * 1e6),
    duration_us: Math.round(schedule.seconds * 1e6),
    events: eventsOf(schedule, mode.fps).map(({ id, code, startUs, endUs }) => ({
      event_id: id,
      code,
      planned_start_us: startUs,
      planned_end_us: endUs,
      video_feed_monotonic_us: unknown,
      audio_push_monotonic_us: unknown,
      video_feed_unix_ns: null as string | null,
      audio_push_unix_ns: null as string | null,
      server_feed_delta_ms: unknown,
    })),
  };
}

export type Timeline = ReturnType<typeof planTimeline>;
