import { join } from 'node:path';
import { analyze, type Report } from '../../analyzer/analyze.js';
import { failingLayer } from '../../analyzer/failing-layer.js';
import { freshnessOf, type Freshness } from '../../analyzer/freshness.js';
import { json, writeFiles, writeReports } from '../../analyzer/output/report-files.js';
import { pause } from '../../model/clock.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import type { Calibrator } from '../relay/timing/calibrator.js';
import type { Rig } from './rig.js';

/** The host may lag the relay by this much and still be measured. */
const TAIL_MS = 1200;
/** Time allowed on top of the stimulus, for starting and stopping. */
const HOLD_SPARE_S = 60;

type CalibrationState = ReturnType<Calibrator['describe']>;

export interface Measurement {
  capture: string;
  report: Report;
  freshness: Freshness;
  passed: boolean;
  /** The relay's `upstream-sync` and `calibration` near the end of the stimulus. */
  planner: Record<string, unknown> | undefined;
  calibration: CalibrationState | undefined;
}

/** Records the host while the stimulus plays once, and leaves the recording and its reports in `folder`. */
export async function measure(rig: Rig, mode: VideoMode, folder: string): Promise<Measurement> {
  const { clock, log, player, recorder, ask, schedule, signal } = rig;
  const capture = join(folder, `capture.${recorder.extension}`);
  await ask?.('calibration-hold', { seconds: schedule.seconds + HOLD_SPARE_S });
  await writeFiles(folder);
  const stop = await recorder.start(capture, mode, signal);
  log('info', `Playing the ${player.kind} probe for ${schedule.seconds} s at ${formatMode(mode)}.`);
  let played, during;
  try {
    const snapshot = pause(clock, schedule.seconds * 950, signal).then(
      () => ask && Promise.all([ask('upstream-sync'), ask<CalibrationState>('calibration'), ask('version')]),
    );
    [played, during] = await Promise.all([player.play(schedule, signal), snapshot]);
    await pause(clock, TAIL_MS, signal);
  } catch (error) {
    await stop().catch(() => {});
    throw error;
  } finally {
    await ask?.('calibration-hold', { seconds: 0 }).catch(() => {});
  }
  const recorded = await stop();

  const [planner, calibration, versions] = during ?? [];
  const { timeline, aheadUs, uncertaintyUs } = played;
  if (player.kind !== 'direct' && calibration) {
    timeline.audio_delay_us = calibration.calibration_effective_audio_offset_us;
    timeline.video_delay_us = calibration.calibration_effective_video_offset_us;
  }
  const analysis = await analyze(capture, { codes: timeline.events.map(({ code }) => code) });
  const { report } = analysis;
  const timebase = {
    startUnixUs: recorded.startUnixUs + aheadUs,
    uncertaintyUs: recorded.uncertaintyUs + uncertaintyUs,
  };
  const freshness = freshnessOf(report, timeline, timebase, rig.maxAgeMs);
  const passed = report.verdict.passed && freshness.passed;
  await writeReports(folder, analysis);
  await writeFiles(folder, {
    'timeline.json': json(timeline),
    'probe.json': json({
      schema: 'farcam.probe-result.v1',
      probe: player.kind,
      mode: formatMode(mode),
      passed,
      sync: report.verdict,
      freshness,
      root_cause: passed ? null : failingLayer(planner),
      versions,
      calibration,
      planner,
    }),
  });
  log('info', `Sync: ${report.verdict.reason}`);
  return { capture, report, freshness, passed, planner, calibration };
}
