import { calibrate } from '../../actors/probes/calibrate.js';
import { temporaryFolder } from '../support/suite.js';

export const PLAN = { segments: 1, confirmations: 1, toleranceMs: 5, dryRun: false };
export const calibrated = (lab, plan = {}, folder = temporaryFolder()) =>
  lab.finish(calibrate(lab.rig, lab.mode, { ...PLAN, ...plan }, folder));
