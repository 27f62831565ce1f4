/**
 * Measure, gate, apply, confirm, and only then save.
 *
 * New offsets are on trial in the relay's memory until they are confirmed, so no failure here, not
 * even this process being killed, can leave them behind.
 */
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { decide, objection, type Decision } from '../../analyzer/decision.js';
import { FarcamError, messageOf } from '../../model/errors.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import { NO_OFFSETS, type Offsets } from '../../model/offsets.js';
import { measure, type Measurement } from './measure.js';
import type { Ask, Rig } from './rig.js';

/** Time allowed on top of the stimulus, for recording and analysing one segment. */
const TRIAL_SPARE_S = 120;

export interface CalibrationPlan {
  /** The most measurements to make. One that is too weak to save may still adjust the offsets for the next. */
  segments: number;
  confirmations: number;
  toleranceMs: number;
  dryRun: boolean;
}

export interface Segment extends Measurement {
  phase: 'calibration' | 'confirmation';
  used: Offsets;
  decision?: Decision;
}

export interface Outcome {
  mode: VideoMode;
  /** What is calibrated: a mirrored probe measures the devices too. */
  layer: 'mode' | 'pair';
  before: Offsets;
  target?: Offsets;
  segments: Segment[];
  applied: boolean;
  confirmed: boolean;
  saved: boolean;
  /** Why it did not succeed. */
  refusals: string[];
}

export async function calibrate(
  rig: Rig & { ask: Ask },
  mode: VideoMode,
  plan: CalibrationPlan,
  folder: string,
): Promise<Outcome> {
  const { ask, log, player, schedule } = rig;
  const pair = player.kind === 'mirrored';
  const outcome: Outcome = {
    mode,
    layer: pair ? 'pair' : 'mode',
    before: NO_OFFSETS,
    segments: [],
    applied: false,
    confirmed: false,
    saved: false,
    refusals: [],
  };

  async function segment(phase: Segment['phase']): Promise<Segment> {
    const measured = await measure(rig, mode, join(folder, `segment-${outcome.segments.length + 1}`));
    const { calibration: state } = measured;
    if (state?.calibration_mode.split(':').at(-1) !== formatMode(mode)) {
      throw new FarcamError(`The relay ran at ${state?.calibration_mode}, not at ${formatMode(mode)}.`);
    }
    const layer = pair ? 'pair' : 'active';
    const used = {
      audioUs: state[`calibration_${layer}_audio_offset_us`],
      videoUs: state[`calibration_${layer}_video_offset_us`],
    };
    if (outcome.segments.length === 0) outcome.before = used;
    outcome.segments.push({ ...measured, phase, used });
    return outcome.segments.at(-1)!;
  }

  async function apply({ audioUs, videoUs }: Offsets): Promise<void> {
    const note = `Measured by the ${player.kind} probe.`;
    await ask('calibration-set', {
      audio_us: audioUs,
      video_us: videoUs,
      pair,
      note,
      trial_seconds: schedule.seconds + TRIAL_SPARE_S,
    });
    outcome.applied = true;
    log('info', `Trying offsets of ${audioUs / 1000} ms for sound and ${videoUs / 1000} ms for the picture.`);
  }

  try {
    let steered: Offsets | undefined;
    for (let left = plan.segments; !outcome.target; left--) {
      if (steered) await apply(steered);
      const measured = await segment('calibration');
      const decision = (measured.decision = decide(measured.report, measured.used, left > 1 && !plan.dryRun));
      if (decision.mode === 'ready') outcome.target = decision.target;
      else if (decision.mode === 'provisional') steered = decision.target;
      else if (left === 1) throw new FarcamError(decision.reason);
    }
    if (plan.dryRun) return outcome;
    for (let left = plan.confirmations; left > 0; left--) {
      await apply(outcome.target);
      const objected = objection((await segment('confirmation')).report, plan.toleranceMs);
      if (objected) throw new FarcamError(`The new offsets were not confirmed. ${objected}`);
    }
    outcome.confirmed = true;
    await ask('calibration-save-default', { trial: true, request_id: randomUUID() });
    outcome.saved = true;
  } catch (error) {
    if (!(error instanceof FarcamError)) throw error;
    outcome.refusals.push(messageOf(error));
  } finally {
    // If the relay cannot be told, the trial ends by itself.
    if (outcome.applied && !outcome.saved) await ask('calibration-roll-back').catch(() => {});
  }
  return outcome;
}
