import { accessSync, constants, statSync } from 'node:fs';
import { codeOf, messageOf, UsageError } from '../model/errors.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file. Check the path',
  EACCES: 'this user has no permission to. Check its owner and mode',
};

/** Throws unless `path` is a plain file that can be read. Returns its size in bytes. */
export function requireFile(path: string): number {
  try {
    accessSync(path, constants.R_OK);
    const found = statSync(path);
    if (found.isFile()) return found.size;
  } catch (error) {
    throw new UsageError(`Cannot read ${path}: ${CAUSES[codeOf(error) ?? ''] ?? messageOf(error)}.`);
  }
  throw new UsageError(`${path} is not a plain file. Name a media file.`);
}
