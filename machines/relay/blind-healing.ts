/**
 * Goal: cancel a steady difference in how late the two sinks hand over, with no measurement at the host.
 *
 * Limits: it cannot see what happens after a sink, so it is opt-in and its whole correction is small.
 *
 * Rejected: adding up the skew itself. Hand-off is measured against due times, which a correction
 * moves too, so that would never settle.
 */
import { clamp } from '../../model/basics/numbers.js';

const MIN_SAMPLES = 150;
const DEADBAND_MS = 3;
const GAIN = 0.5;
const MAX_STEP_US = 10_000;
export const MAX_BLIND_US = 60_000;
export const BLIND_COOLDOWN_MS = 2000;

/** The most that each p95 may be, in milliseconds. Beyond them, timing is too noisy to steer by. */
const GATES = {
  'client send skew': 80,
  'relay receive skew': 80,
  'client queue age': 150,
  'sink lateness': 120,
  'sink hand-off skew': 120,
};

export interface TimingEvidence {
  samples: number;
  p95Ms: Record<keyof typeof GATES, number>;
  /** The median. Positive when sound is the later. */
  handoffSkewMs: number;
}

/** Why the evidence is not good enough, if it is not. */
export function blindRefusal({ samples, p95Ms }: TimingEvidence): string | undefined {
  if (samples < MIN_SAMPLES) return `Blind healing waits for ${MIN_SAMPLES} samples.`;
  const gate = (Object.keys(GATES) as (keyof typeof GATES)[]).find((name) => p95Ms[name] > GATES[name]);
  return gate && `Blind healing waits, since p95 ${gate} is over ${GATES[gate]} ms.`;
}

/** How much later to show the picture, given how much later it is shown now. */
export function blindCorrection({ handoffSkewMs }: TimingEvidence, nowUs: number): number {
  const errorUs = handoffSkewMs * 1000 - nowUs;
  if (Math.abs(errorUs) <= DEADBAND_MS * 1000) return nowUs;
  return Math.round(
    clamp(nowUs + clamp(GAIN * errorUs, -MAX_STEP_US, MAX_STEP_US), -MAX_BLIND_US, MAX_BLIND_US),
  );
}
