// What a measurement allows a calibration to do.
import { clamp, skewInWords } from '../model/basics/numbers.js';
import { correcting, MAX_OFFSET_US, type Offsets } from '../model/offsets.js';
import type { Report } from './analyze.js';

/** Limits within which a result too weak to store may still move the next segment's offsets, by a bounded step. */
const PROVISIONAL = { pairs: 3, p95Ms: 350, driftMs: 250, gain: 0.5, maxStepUs: 150_000 };

export type Decision =
  { mode: 'ready' | 'provisional'; target: Offsets; reason: string } | { mode: 'refused'; reason: string };

export function decide(report: Report, used: Offsets, mayStep: boolean): Decision {
  const reason = report.calibration.note;
  if (!report.ok) return { mode: 'refused', reason };
  const { ready } = report.calibration;
  const steers =
    mayStep &&
    report.paired_event_count >= PROVISIONAL.pairs &&
    report.verdict.p95_abs_skew_ms <= PROVISIONAL.p95Ms &&
    Math.abs(report.drift_ms) <= PROVISIONAL.driftMs;
  if (!ready && !steers) return { mode: 'refused', reason };
  const skewUs = report.median_skew_ms * 1000;
  const { gain, maxStepUs } = PROVISIONAL;
  const target = correcting(used, ready ? skewUs : clamp(gain * skewUs, -maxStepUs, maxStepUs));
  return Math.max(target.audioUs, target.videoUs) > MAX_OFFSET_US
    ? {
        mode: 'refused',
        reason: `It would take an offset beyond ${MAX_OFFSET_US / 1000} ms. Find the cause instead.`,
      }
    : { mode: ready ? 'ready' : 'provisional', target, reason };
}

/** Why a run at the new offsets does not confirm them, if it does not. */
export function objection(report: Report, toleranceMs: number): string | undefined {
  if (!report.ok || !report.calibration.ready) return report.calibration.note;
  if (Math.abs(report.median_skew_ms) > toleranceMs) {
    return `The median is still ${skewInWords(report.median_skew_ms)}, and the tolerance is ${toleranceMs} ms.`;
  }
  return report.verdict.passed ? undefined : report.verdict.reason;
}
