// The subjects between stages that run as separate processes.
import { setTimeout as sleep } from 'node:timers/promises';
import { startStagesApart } from '../stages-apart.js';
import { keep } from './checkout.js';

/** Long enough for each subject that is used at all. */
const LISTEN_MS = 5000;

export async function make() {
  const subjects = await startStagesApart();
  await sleep(LISTEN_MS);
  keep('surface/media-subjects.json', [...subjects].sort());
}
