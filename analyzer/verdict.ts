import { percentile, rounded, skewInWords } from '../model/basics/numbers.js';
import { MIN_PAIRS } from './pairing.js';
import type { Statistics } from './statistics.js';

const LIMITS_MS = {
  preferred: 35,
  acceptable: 80,
  gross: 250,
  catastrophic: 1000,
  drift: 50,
  spread: 40,
  settled: 5,
};
const MAX_MISSED_SHARE = 0.1;
export const CALIBRATION_PAIRS = 13;
const MIN_CONFIDENCE = 0.5;

/** How early and how late sound may be, in milliseconds, as secondary sources give them. */
const BROADCAST = [
  { standard: 'ITU-R BT.1359 (detectable)', early_ms: 45, late_ms: 125 },
  { standard: 'ATSC IS-191', early_ms: 15, late_ms: 45 },
  { standard: 'EBU R37 (one stage)', early_ms: 5, late_ms: 15 },
];

export type Status =
  | 'preferred'
  | 'acceptable'
  | 'insufficient_data'
  | 'incomplete'
  | 'unstable'
  | 'gross_failure'
  | 'catastrophic_failure';

const ms = (value: number): string => `${value.toFixed(1)} ms`;
const missesTooMany = ({ missed, pairs }: Statistics): boolean =>
  missed > MAX_MISSED_SHARE * (missed + pairs);
const isUnstable = ({ driftMs, spreadMs }: Statistics): boolean =>
  Math.abs(driftMs) > LIMITS_MS.drift || spreadMs > LIMITS_MS.spread;

function classify(found: Statistics): [Status, string] {
  const { pairs, medianMs, p95Ms, maxMs, missed, startDeltaMs, driftMs } = found;
  const figures = `The median is ${skewInWords(medianMs)}, and p95 is ${ms(p95Ms)}.`;
  const moves = `Skew moves: it drifts by ${ms(driftMs)} and strays ${ms(found.spreadMs)} from its median, which no offset corrects.`;
  if (pairs < MIN_PAIRS)
    return [
      'insufficient_data',
      `Only ${pairs} of the ${MIN_PAIRS} events that a verdict needs were paired.`,
    ];
  if (found.aliased && p95Ms <= LIMITS_MS.acceptable) {
    const status =
      Math.abs(startDeltaMs) > LIMITS_MS.catastrophic - LIMITS_MS.acceptable
        ? 'catastrophic_failure'
        : 'gross_failure';
    return [
      status,
      `The pulses line up, but the pattern starts ${skewInWords(startDeltaMs)}, so it may be out by whole periods.`,
    ];
  }
  if (maxMs >= LIMITS_MS.catastrophic)
    return ['catastrophic_failure', `${figures} The worst event is ${ms(maxMs)} out.`];
  if (p95Ms > LIMITS_MS.acceptable)
    return ['gross_failure', isUnstable(found) ? `${figures} ${moves}` : figures];
  if (missesTooMany(found))
    return ['incomplete', `${missed} of ${missed + pairs} events lack a flash or a tone. ${figures}`];
  if (Math.abs(driftMs) > LIMITS_MS.drift) return ['unstable', `${figures} ${moves}`];
  if (maxMs > LIMITS_MS.acceptable) return ['acceptable', `${figures} The worst event is ${ms(maxMs)} out.`];
  if (missed > 0) return ['acceptable', `${figures} Events without a flash or a tone: ${missed}.`];
  return [p95Ms <= LIMITS_MS.preferred ? 'preferred' : 'acceptable', figures];
}

const ignoredStart = ({ aliased, startDeltaMs, medianMs }: Statistics): string =>
  !aliased && Math.abs(startDeltaMs - medianMs) >= LIMITS_MS.catastrophic
    ? ` The first pulses are ${ms(startDeltaMs)} apart, which the pairs contradict.`
    : '';

export function verdictOf(found: Statistics) {
  const [status, reason] = classify(found);
  return {
    status,
    passed: status === 'preferred' || status === 'acceptable',
    reason: reason + ignoredStart(found),
    p95_abs_skew_ms: rounded(found.p95Ms, 3),
    max_abs_skew_ms: rounded(found.maxMs, 3),
    preferred_p95_abs_skew_ms: LIMITS_MS.preferred,
    acceptable_p95_abs_skew_ms: LIMITS_MS.acceptable,
    gross_failure_p95_abs_skew_ms: LIMITS_MS.gross,
    catastrophic_max_abs_skew_ms: LIMITS_MS.catastrophic,
  };
}

function whyNotReady(found: Statistics): string | undefined {
  const { pairs, driftMs, spreadMs, missed, confidence } = found;
  if (pairs < CALIBRATION_PAIRS)
    return `Calibration needs ${CALIBRATION_PAIRS} pairs, and there are ${pairs}.`;
  if (Math.abs(driftMs) > LIMITS_MS.drift)
    return `Skew drifts by ${ms(driftMs)}, and the limit is ${ms(LIMITS_MS.drift)}.`;
  if (spreadMs > LIMITS_MS.spread)
    return `Skew strays ${ms(spreadMs)} from its median, and the limit is ${ms(LIMITS_MS.spread)}.`;
  if (found.aliased) return 'The start of the pattern shows a delay of whole periods.';
  if (missed > pairs / 4) return `${missed} events lack a flash or a tone.`;
  return confidence < MIN_CONFIDENCE
    ? `The pulses are too faint (confidence ${confidence.toFixed(2)}).`
    : undefined;
}

/** The two adjustments are alternatives. */
export function adviceOf(found: Statistics) {
  const refusal = whyNotReady(found);
  const adjustUs = refusal ? 0 : Math.round(found.medianMs * 1000);
  const advice =
    Math.abs(found.medianMs) <= LIMITS_MS.settled ? 'Sync is settled.' : 'Apply one of the two adjustments.';
  return {
    ready: refusal === undefined,
    recommended_audio_offset_adjust_us: 0 - adjustUs,
    recommended_video_offset_adjust_us: adjustUs + 0,
    note: refusal ?? `The median is ${skewInWords(found.medianMs)}. ${advice}${ignoredStart(found)}`,
  };
}

/** Whether all but the outer 5% on each side lie within each standard. */
export function broadcastLimits({ skewsMs }: Statistics) {
  const earliest = percentile(skewsMs, 0.05) ?? 0;
  const latest = percentile(skewsMs, 0.95) ?? 0;
  return BROADCAST.map((limit) => ({
    ...limit,
    within: -earliest <= limit.early_ms && latest <= limit.late_ms,
  }));
}
