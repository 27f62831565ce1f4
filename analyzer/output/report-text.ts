import { printable } from '../../model/basics/printable.js';
import { describeChoice } from '../../media/ffmpeg/input/sound-tracks.js';
import { skewInWords } from '../../model/basics/numbers.js';
import type { Report, SyncReport } from '../analyze.js';

const LISTED_ONSETS = 12;
const ms = (value: number | null): string => `${value?.toFixed(1)} ms`;
const seconds = (value: number | null | undefined): string => `${value?.toFixed(3)} s`;
const listed = (timesS: number[]): string =>
  timesS.slice(0, LISTED_ONSETS).map(seconds).join(', ') + (timesS.length > LISTED_ONSETS ? ', …' : '') ||
  'none';
const counts = (object: object): string =>
  Object.entries(object)
    .filter(([, value]) => value !== null)
    .map(([key, value]) => `${key.replaceAll('_', ' ')} ${value}`)
    .join(', ');

function figures(report: SyncReport): [string, string][] {
  const {
    verdict,
    calibration,
    signature_coverage: coverage,
    paired_events: [first],
  } = report;
  const missing = coverage?.missing_codes.slice(0, LISTED_ONSETS).join(', ');
  return [
    ['median skew', skewInWords(report.median_skew_ms)],
    ['p95 absolute skew', ms(verdict.p95_abs_skew_ms)],
    ['max absolute skew', ms(report.max_abs_skew_ms)],
    ['mean skew', skewInWords(report.mean_skew_ms)],
    ['first skew', skewInWords(report.first_skew_ms)],
    ['last skew', skewInWords(report.last_skew_ms)],
    ['drift', `${ms(report.drift_ms)} (${ms(report.drift_ms_per_minute)} a minute)`],
    ['evidence', `${report.coded_events ? 'coded' : 'cadence'}, confidence ${report.confidence.toFixed(2)}`],
    [
      'events',
      `${report.video_event_count} flashes, ${report.audio_event_count} tones, ${report.paired_event_count} pairs, ${report.missed_event_count} missed`,
    ],
    [
      'coverage',
      coverage
        ? `${coverage.paired_event_count}/${coverage.expected_event_count}${missing ? `, missing codes ${missing}` : ''}`
        : 'no codes',
    ],
    [
      'first flash and tone',
      `${seconds(report.raw_first_video_activity_s)}, ${seconds(report.raw_first_audio_activity_s)}`,
    ],
    ['activity start delta', ms(report.activity_start_delta_ms)],
    [
      'its disagreement with the pairs',
      `${ms((report.activity_start_delta_ms ?? 0) - report.median_skew_ms)}, ${report.raw_activity_counted ? 'counted' : 'not counted'}`,
    ],
    ['first pair', `${seconds(first?.video_time_s)}, ${seconds(first?.audio_time_s)}`],
    ['unpaired flashes', listed(report.unpaired_video_onsets_s)],
    ['unpaired tones', listed(report.unpaired_audio_onsets_s)],
    ['picture', counts(report.smoothness.video)],
    ['sound', counts(report.smoothness.audio)],
    ...report.broadcast_limits.map(
      ({ standard, early_ms: early, late_ms: late, within }): [string, string] => [
        standard,
        `${within ? 'within' : 'outside'} ${early} ms early to ${late} ms late`,
      ],
    ),
    ['calibration', `${calibration.ready ? 'ready' : 'not ready'}. ${calibration.note}`],
    ['adjust audio by', `${calibration.recommended_audio_offset_adjust_us} us`],
    ['or video by', `${calibration.recommended_video_offset_adjust_us} us`],
  ];
}

/** Empty if the analysis ended before any sound was heard. */
export const trackText = ({ audio_track: used, audio_tracks: tracks }: Report): string =>
  used && tracks ? describeChoice(used, tracks) : '';

/** Labels and values, for the text and for the page. */
export const reportRows = (report: Report): [string, string][] => [
  ['verdict', `${report.verdict.status} (${report.verdict.passed ? 'pass' : 'fail'})`],
  ['reason', report.verdict.reason],
  ...report.warnings.map((warning): [string, string] => ['warning', warning]),
  ...(report.audio_track ? [['sound track', trackText(report)] satisfies [string, string]] : []),
  ...(report.ok ? figures(report) : []),
];

export const reportText = (report: Report): string =>
  [`Lip sync of ${report.capture}`, ...reportRows(report).map(([label, value]) => `- ${label}: ${value}`)]
    .map((line) => `${printable(line)}\n`)
    .join('');
