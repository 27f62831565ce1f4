// The files that a calibration leaves for people and scripts.
import { relative } from 'node:path';
import { csv } from '../../analyzer/output/csv.js';
import { failingLayer } from '../../analyzer/failing-layer.js';
import { escaped, page } from '../../analyzer/output/html.js';
import { eventRows, json, writeFiles } from '../../analyzer/output/report-files.js';
import { formatMode } from '../../model/media.js';
import { skewInWords } from '../../model/basics/numbers.js';
import { printable } from '../../model/basics/printable.js';
import type { Outcome, Segment } from './calibrate.js';

const jsonLines = (rows: readonly object[]): string => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const figure = (value: unknown): number | null => (typeof value === 'number' ? value : null);

function figuresOf(segment: Segment | undefined) {
  const report = segment?.report.ok ? segment.report : undefined;
  return {
    paired_event_count: report?.paired_event_count ?? 0,
    median_skew_ms: report?.median_skew_ms ?? null,
    p95_abs_skew_ms: report?.verdict.p95_abs_skew_ms ?? null,
    drift_ms: report?.drift_ms ?? null,
  };
}

export function summaryOf({
  mode,
  layer,
  before,
  target,
  segments,
  applied,
  confirmed,
  saved,
  refusals,
}: Outcome) {
  const last = segments.at(-1);
  return {
    schema: 'farcam.output-delay-calibration.v1',
    mode: formatMode(mode),
    layer,
    ready: target !== undefined,
    applied,
    confirmed,
    saved,
    rolled_back: applied && !saved,
    audio_offset_before_us: before.audioUs,
    video_offset_before_us: before.videoUs,
    audio_target_offset_us: target?.audioUs ?? null,
    video_target_offset_us: target?.videoUs ?? null,
    ...figuresOf(segments.findLast(({ phase }) => phase === 'calibration')),
    confirmation: last?.phase === 'confirmation' ? figuresOf(last) : null,
    freshness: last?.freshness ?? null,
    smoothness: last?.report.ok ? last.report.smoothness : null,
    refusal_reasons: refusals,
    root_cause:
      refusals.length > 0 || last?.freshness.status === 'stale' ? failingLayer(last?.planner) : null,
  };
}

export function summaryText(outcome: Outcome): string {
  const { mode, median_skew_ms: medianMs, confirmation, freshness, root_cause: cause } = summaryOf(outcome);
  const { target, saved, applied, refusals } = outcome;
  const afterMs = confirmation?.median_skew_ms ?? null;
  const sentences = [
    medianMs !== null && `Measured ${skewInWords(medianMs)}.`,
    target &&
      `That takes offsets of ${target.audioUs / 1000} ms for sound and ${target.videoUs / 1000} ms for the picture.`,
    ...refusals,
    saved && afterMs !== null
      ? `Confirmed at ${skewInWords(afterMs)}, and saved.`
      : applied
        ? 'Rolled back.'
        : 'Nothing was changed.',
    freshness?.status !== 'unknown' && freshness?.reason,
    cause && `Failing layer: ${cause.layer}. ${cause.evidence}`,
  ];
  return `${mode}: ${sentences
    .filter((each) => typeof each === 'string')
    .map(printable)
    .join('\n  ')}\n`;
}

const segmentRow = (folder: string) => (segment: Segment, at: number) => ({
  segment: at + 1,
  segment_phase: segment.phase,
  capture_path: relative(folder, segment.capture),
  audio_offset_us: segment.used.audioUs,
  video_offset_us: segment.used.videoUs,
  verdict: segment.report.verdict.status,
  analysis_failure_reason: segment.report.ok ? null : segment.report.error.message,
  ...figuresOf(segment),
  freshness: segment.freshness.status,
  decision_mode: segment.decision?.mode ?? null,
  decision_reason: segment.decision?.reason ?? null,
  planner_live_lag_ms: figure(segment.planner?.planner_live_lag_ms),
  planner_sink_handoff_abs_skew_p95_ms: figure(segment.planner?.planner_sink_handoff_abs_skew_p95_ms),
});

/** What the relay showed while the host was in sync, for a site that cannot probe. */
function blindTargets({ segments, confirmed }: Outcome) {
  const good = segments.filter(({ report, planner }) => confirmed && planner && report.verdict.passed);
  const ranges = Object.keys(good[0]?.planner ?? {})
    .filter((key) => /^planner_.*(lag|p95)_ms$/.test(key))
    .map((key) => {
      const values = good.map(({ planner }) => Number(planner?.[key]));
      return [key, { min: Math.min(...values), max: Math.max(...values) }] as const;
    });
  return { schema: 'farcam.blind-targets.v1', ready: good.length > 0, ranges: Object.fromEntries(ranges) };
}

export function writeOutcome(folder: string, outcome: Outcome): Promise<void> {
  const rows = outcome.segments.map(segmentRow(folder));
  const events = outcome.segments.flatMap(({ report }, at) =>
    eventRows(report).map((row) => ({ segment: at + 1, ...row })),
  );
  const review = rows.map(
    ({ segment, segment_phase: phase, verdict, capture_path: path }) =>
      `<section><h2><a href="segment-${segment}/report.html">Segment ${segment}</a>: ${phase}, ${verdict}</h2>` +
      `${path.endsWith('.webm') ? `<video controls src="${escaped(path)}"></video>` : `<a href="${escaped(path)}">The recording</a>`}</section>`,
  );
  return writeFiles(folder, {
    'output-delay-calibration.json': json(summaryOf(outcome)),
    'segment-metrics.csv': csv(rows),
    'segment-metrics.jsonl': jsonLines(rows),
    'segment-events.csv': csv(events),
    'blind-targets.json': json(blindTargets(outcome)),
    'review.html': page(
      'Calibration',
      `<h1>Calibration</h1><p>${escaped(summaryText(outcome))}</p>${review.join('\n')}`,
    ),
  });
}

export function writeMatrix(folder: string, outcomes: readonly Outcome[]): Promise<void> {
  const modes = outcomes.map(summaryOf);
  const rows = modes.map(({ confirmation, freshness, root_cause: cause, ...mode }) => ({
    mode: mode.mode,
    median_skew_ms: mode.median_skew_ms,
    calibration_ready: mode.ready,
    calibration_audio_target_offset_us: mode.audio_target_offset_us,
    calibration_video_target_offset_us: mode.video_target_offset_us,
    confirmed_skew_ms: confirmation?.median_skew_ms,
    saved: mode.saved,
    freshness: freshness?.status,
    failing_layer: cause?.layer,
    refusal: mode.refusal_reasons.join(' '),
  }));
  return writeFiles(folder, {
    'mode-matrix-summary.json': json({ schema: 'farcam.mode-matrix-summary.v1', modes }),
    'mode-matrix-summary.csv': csv(rows),
    'mode-matrix-summary.txt': outcomes.map(summaryText).join(''),
  });
}
