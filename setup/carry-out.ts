// Applies a plan, and undoes what has been applied.
import { rmSync } from 'node:fs';
import { SETUP_RECORD } from '../config/service.js';
import { FarcamError, messageOf } from '../model/errors.js';
import { applyChange, undoChange, type Change, type MadeChange } from './changes.js';
import type { Plan } from './plan.js';
import { readRecord, removeRecord, writeRecord } from './record.js';
import type { Root } from './root.js';
import { isRunning, reloadServices, reloadUnits, startServices, stopServices } from './running-system.js';
import { speedStoreOf } from './state-folder.js';

const subjectOf = (change: MadeChange): string => ('path' in change ? change.path : change.unit);
const needsBoot = (change: MadeChange): boolean => change.kind === 'edit' && change.atBoot;

export function applyChanges(root: Root, changes: Change[], record: string = SETUP_RECORD): void {
  let made = readRecord(root, record);
  // The record is written even if nothing changes, since its presence marks this computer as set up.
  if (!made) writeRecord(root, (made = []), record);
  for (const change of changes) {
    // The record comes first, so that a power cut leaves no change that cannot be undone.
    writeRecord(root, [...made, change], record);
    try {
      applyChange(root, change);
    } catch (error) {
      writeRecord(root, made, record);
      throw new FarcamError(
        `Cannot change ${subjectOf(change)}: ${messageOf(error)}. Run setup again to go on, or with --undo to go back.`,
      );
    }
    made.push(change);
  }
}

/** Starts the services if they can run now. True if a reboot is needed. */
export function activate(root: Root, plan: Plan): boolean {
  const started = isRunning(root) && startServices(root, plan);
  return !started || plan.changes.some(needsBoot);
}

/** Takes back all that is recorded, newest first. True if a reboot is needed. */
export function undoSetup(root: Root, record: string = SETUP_RECORD): boolean {
  const made = readRecord(root, record) ?? [];
  // The gadget is taken down by its name in the settings, so they must still be there.
  if (isRunning(root)) stopServices(made.flatMap((change) => (change.kind === 'enable' ? change.unit : [])));
  for (const [index, change] of [...made.entries()].reverse()) {
    try {
      undoChange(root, change);
    } catch (error) {
      throw new FarcamError(
        `Cannot restore ${subjectOf(change)}: ${messageOf(error)}. Mend that, and undo again.`,
      );
    }
    writeRecord(root, made.slice(0, index), record);
  }
  if (record === SETUP_RECORD) rmSync(speedStoreOf(root).path, { force: true, recursive: true });
  removeRecord(root, record);
  if (isRunning(root)) (record === SETUP_RECORD ? reloadServices : reloadUnits)();
  return made.some(needsBoot);
}
