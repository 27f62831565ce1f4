import { rmSync, writeFileSync } from 'node:fs';
import { GATEWAY } from '../../config/service.js';
import { codeOf, FarcamError } from '../../model/errors.js';
import type { Root } from '../root.js';

const LOCK = `${GATEWAY.folder}/setup.lock`;

/** Keeps two commands from changing the gateway at once, when one would lose the other's relay. */
export function whileLocked<T>(root: Root, work: () => T): T {
  root.makeFolder(GATEWAY.folder);
  try {
    writeFileSync(root.at(LOCK), '', { flag: 'wx' });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    throw new FarcamError(
      `Another "farcam setup" is changing the gateway, so this one changed nothing. Try again. If none is running, remove ${LOCK}.`,
    );
  }
  try {
    return work();
  } finally {
    rmSync(root.at(LOCK), { force: true });
  }
}
