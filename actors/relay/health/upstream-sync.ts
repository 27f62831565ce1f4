import type { SnapshotFrom } from 'xstate';
import type { healerMachine } from '../../../machines/relay/healer.js';
import type { Health } from '../../../model/media.js';
import { ms } from '../../../model/basics/numbers.js';
import type { UacSinkStage } from '../../playout/uac-sink-stage.js';
import type { UvcSinkStage } from '../../playout/uvc-sink-stage.js';
import type { Drop } from '../../runtime/drop-counter.js';
import type { EpochClockStage } from '../epoch-clock-stage.js';
import type { SyncTelemetry } from './sync-telemetry.js';

/** The facts of the other stages. One that is not running has none. */
export interface Supervised {
  epoch: ReturnType<EpochClockStage['facts']> | undefined;
  uvc: ReturnType<UvcSinkStage['facts']> | undefined;
  uac: ReturnType<UacSinkStage['facts']> | undefined;
  drops: Record<string, number>;
  latestDrop: Drop | undefined;
}

const PHASES: Record<Health, string> = {
  starting: 'acquiring',
  flowing: 'live',
  lagging: 'live',
  dropping: 'live',
  stale: 'stale',
  healing: 'healing',
  failed: 'failed',
};

/** The reply to `upstream-sync`. */
export function upstreamSync(
  { epoch, uvc, drops }: Supervised,
  telemetry: SyncTelemetry,
  { value: { health }, context }: SnapshotFrom<typeof healerMachine>,
) {
  const anchored = epoch?.call === 'anchored' ? epoch : undefined;
  return {
    planner_session_id: epoch?.sessionId ?? 0,
    planner_phase: epoch?.call === 'syncing' ? 'syncing' : PHASES[health],
    ...telemetry.lag(),
    planner_stale_audio_drops: (drops['audio.stale'] ?? 0) + (drops['audio.late'] ?? 0),
    planner_stale_video_drops: drops['video.stale'] ?? 0,
    planner_skew_video_drops: drops['video.late'] ?? 0,
    planner_freshness_reanchors: epoch?.reanchors ?? 0,
    planner_startup_timeouts: context.startupTimeouts,
    planner_video_freezes: uvc?.freezes ?? 0,
    ...telemetry.windows(),
    planner_detail: context.detail,
    health,
    mode: telemetry.report?.mode ?? null,
    playout_delay_ms: ms(anchored?.delayUs),
    round_trip_ms: ms(anchored?.roundTripUs),
    clock_drift_ppm: anchored ? Math.round(anchored.drift * 1e6) : null,
    ...telemetry.firsts(),
    drops,
    client_drops: telemetry.report?.drops ?? {},
  };
}
