// Names for what is still being written, and clearing away those whose writer has crashed.
import { randomBytes } from 'node:crypto';
import { lstatSync, rmSync } from 'node:fs';
import { uptime } from 'node:os';
import { dirname, join } from 'node:path';
import { attempt, codeOf } from '../model/errors.js';
import { entries } from './sysfs.js';

/** No other program makes such a name. It holds the id of the process that writes the file. */
const TEMPORARY = /\.farcam-(\d+)-[0-9a-f]{8}\.tmp$/;
/** What 0.1.0 left. Other programs make such names too, so it counts only in folders that are Farcam's own. */
const WITHOUT_WRITER = /(?:^token|\.json|\.pem|\.key)\.[0-9a-f]{8}\.tmp$/;
/** Such a file is removed at this age. Each was written in one go, so its writer has gone by then. */
const WITHOUT_WRITER_MS = 60_000;
const STATE_FOLDERS = ['.', 'pairing', 'pairing/grants', 'recordings'];

const cleared = new Set<string>();

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Ids are used again after a reboot or in a new container, so a file that is older than that is not this process's. */
function hasWriter(pid: number, ageMs: number): boolean {
  return isRunning(pid) && ageMs < 1000 * (pid === process.pid ? process.uptime() : uptime());
}

function clearIfLeft(path: string, pid: number | undefined): void {
  const stats = lstatSync(path);
  const ageMs = Date.now() - stats.mtimeMs;
  if (pid === undefined ? ageMs < WITHOUT_WRITER_MS : hasWriter(pid, ageMs)) return;
  // Another user could swap what is inside their folder for links while root removes it.
  rmSync(path, { recursive: stats.uid === (process.getuid?.() ?? stats.uid) });
}

/** It never fails: what cannot be removed is left for a user who may. */
export function clearLeftovers(folder: string, { own = false } = {}): void {
  for (const name of entries(folder)) {
    const pid = TEMPORARY.exec(name)?.[1];
    if (pid !== undefined) attempt(() => clearIfLeft(join(folder, name), Number(pid)));
    else if (own && WITHOUT_WRITER.test(name)) attempt(() => clearIfLeft(join(folder, name), undefined));
  }
}

export function clearStateLeftovers(stateDir: string): void {
  for (const folder of STATE_FOLDERS) clearLeftovers(join(stateDir, folder), { own: true });
}

/** A new name beside `path`. The first that a process asks for in a folder also clears that folder. */
export function temporaryBeside(path: string): string {
  const folder = dirname(path);
  if (!cleared.has(folder)) clearLeftovers(folder);
  cleared.add(folder);
  return `${path}.farcam-${process.pid}-${randomBytes(4).toString('hex')}.tmp`;
}
