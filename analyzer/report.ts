// Turns the pulses of a recording into its report. The field names are those of report.json.
import { rounded } from '../model/basics/numbers.js';
import { CODES } from '../model/measuring/stimulus.js';
import { AnalysisError } from './analysis-error.js';
import { pairPulses, type Pairing, type Pulses } from './pairing.js';
import type { Pulse } from './signals/pulse.js';
import { confidenceOf, measure } from './statistics.js';
import { adviceOf, broadcastLimits, verdictOf } from './verdict.js';

const times = (pulses: readonly Pulse[]): number[] => pulses.map(({ timeS }) => rounded(timeS, 6));

/** What is known before pairing, and so also when pairing fails. */
export function rawFacts({ flashes, tones, coded }: Pick<Pulses, 'flashes' | 'tones' | 'coded'>) {
  const videoS = times(flashes)[0] ?? null;
  const audioS = times(tones)[0] ?? null;
  return {
    video_event_count: flashes.length,
    audio_event_count: tones.length,
    coded_events: coded,
    activity_start_delta_ms: videoS === null || audioS === null ? null : rounded(1000 * (audioS - videoS), 3),
    raw_first_video_activity_s: videoS,
    raw_first_audio_activity_s: audioS,
  };
}

/** `found` holds each pair's code, or null for a pair without one. A repeated code is matched in turn. */
export function coverageOf(expected: readonly number[], found: readonly (number | null)[]) {
  let next = 0;
  const ids = found.map((code) => {
    const id = code === null ? -1 : expected.indexOf(code, next);
    if (id >= 0) next = id + 1;
    return id < 0 ? null : id;
  });
  const missing = expected.map((_, id) => id).filter((id) => !ids.includes(id));
  return {
    ids,
    coverage: {
      expected_event_count: expected.length,
      paired_event_count: expected.length - missing.length,
      missing_event_ids: missing,
      missing_codes: missing.map((id) => expected[id]!),
      unidentified_pair_count: ids.filter((id) => id === null).length,
    },
  };
}

/** Without a list, the stimulus is taken to count up and round, from the first code found to the last. */
function impliedCodes(found: readonly (number | null)[]): number[] {
  const expected: number[] = [];
  for (const code of found.filter((each) => each !== null)) {
    do expected.push(((expected.at(-1) ?? code - 1) % CODES.length) + 1);
    while (expected.at(-1) !== code);
  }
  return expected;
}

/** `expectedCodes` holds the code of every event that was played, if that is known. */
export function judgePulses(pulses: Pulses, expectedCodes?: readonly number[]) {
  const { coded, flashes, tones } = pulses;
  const raw = rawFacts(pulses);
  const pairing: Pairing = pairPulses(pulses);
  const { pairs } = pairing;
  if (pairs.length === 0) {
    const what = coded ? 'No flash has a tone of its code' : 'No flash has a tone near it';
    const delta = `the first tone is ${raw.activity_start_delta_ms} ms after the first flash`;
    throw new AnalysisError(
      'no-pairs',
      `${what}: there are ${flashes.length} flashes and ${tones.length} tones, and ${delta}.`,
      raw,
    );
  }
  const codes = pairs.map(({ tone }) => (coded ? (tone.code ?? null) : null));
  const { ids, coverage } = coverageOf(expectedCodes ?? impliedCodes(codes), codes);
  const found = measure(pulses, pairing);
  // With the list of played codes, events lost at either end count as missed too.
  if (expectedCodes) found.missed = Math.max(found.missed, expectedCodes.length - pairs.length);
  const skews = found.skewsMs.map((skewMs) => rounded(skewMs, 3));
  const paired = new Set<Pulse>(pairs.flatMap(({ flash, tone }) => [flash, tone]));
  const report = {
    verdict: verdictOf(found),
    median_skew_ms: rounded(found.medianMs, 3),
    mean_skew_ms: rounded(skews.reduce((sum, skewMs) => sum + skewMs) / skews.length, 3),
    first_skew_ms: skews[0]!,
    last_skew_ms: skews.at(-1)!,
    max_abs_skew_ms: rounded(found.maxMs, 3),
    spread_p95_ms: rounded(found.spreadMs, 3),
    drift_ms: rounded(found.driftMs, 3),
    drift_ms_per_minute: rounded(found.driftMsPerMinute, 3),
    confidence: rounded(found.confidence, 3),
    ...raw,
    raw_activity_counted: found.aliased,
    paired_event_count: pairs.length,
    missed_event_count: found.missed,
    calibration: adviceOf(found),
    signature_coverage: coded ? coverage : null,
    broadcast_limits: broadcastLimits(found),
    skews_ms: skews,
    video_onsets_s: times(flashes),
    audio_onsets_s: times(tones),
    unpaired_video_onsets_s: times(flashes.filter((flash) => !paired.has(flash))),
    unpaired_audio_onsets_s: times(tones.filter((tone) => !paired.has(tone))),
    paired_events: pairs.map((pair, at) => ({
      event_id: ids[at] ?? at,
      server_event_id: ids[at] ?? null,
      event_code: codes[at] ?? null,
      video_time_s: rounded(pair.flash.timeS, 6),
      audio_time_s: rounded(pair.tone.timeS, 6),
      skew_ms: skews[at]!,
      confidence: rounded(confidenceOf(pair, coded), 3),
    })),
  };
  return { report, pairing };
}
