import { existsSync, renameSync } from 'node:fs';
import { lchown, mkdir, open, rename, rm, stat } from 'node:fs/promises';
import { dirname, extname, resolve } from 'node:path';
import { temporaryBeside } from './temporary-files.js';

export const PRIVATE_FILE = 0o600;
export const PRIVATE_FOLDER = 0o700;

/** What root makes in somebody's folder becomes theirs, or their service could not read it. */
export async function handOver(path: string): Promise<void> {
  if (process.getuid?.() !== 0) return;
  const { uid, gid } = await stat(dirname(path));
  // Some file systems have no owners.
  if (uid !== 0) await lchown(path, uid, gid).catch(() => {});
}

/** Makes what is missing of `folder`, for its owner's eyes only. Folders that exist stay as they are. */
export async function makePrivateFolder(folder: string): Promise<void> {
  const path = resolve(folder);
  if (existsSync(path)) return;
  await makePrivateFolder(dirname(path));
  await mkdir(path, { recursive: true, mode: PRIVATE_FOLDER });
  await handOver(path);
}

/** Makes an empty private file for FFmpeg, which keeps the mode of one that is there but makes its own public. */
export async function reservePrivateFile(path: string): Promise<void> {
  await makePrivateFolder(dirname(path));
  await (await open(path, 'wx', PRIVATE_FILE)).close();
  await handOver(path);
}

/** Replaces a private file in one step, so that a crash leaves either the old content or the new. */
export async function writeAtomically(path: string, content: string): Promise<void> {
  await makePrivateFolder(dirname(path));
  const temporary = temporaryBeside(path);
  // It must be new, so that root never writes through a link that the folder's owner has laid.
  const file = await open(temporary, 'wx', PRIVATE_FILE);
  try {
    try {
      await file.writeFile(content);
      await file.sync();
    } finally {
      await file.close();
    }
    await handOver(temporary);
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

/** Renames `call.mkv` to the first free `call.N.mkv`, and returns that name. */
export function moveAside(path: string): string {
  const extension = extname(path);
  const stem = path.slice(0, path.length - extension.length);
  for (let number = 1; ; number++) {
    const aside = `${stem}.${number}${extension}`;
    if (existsSync(aside)) continue;
    renameSync(path, aside);
    return aside;
  }
}

/** Local time, for a file's name. */
export function timestamp(): string {
  const local = new Date(Date.now() - new Date().getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
}
