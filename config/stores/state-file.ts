import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { ZodType } from 'zod';
import { attempt } from '../../model/errors.js';
import { moveAside, writeAtomically } from '../files.js';
import { readTextFile } from '../text-file.js';

/** One JSON file in the state folder. Each store decides what a file that cannot be used means. */
export class StateFile<T> {
  readonly path: string;

  constructor(
    stateDir: string,
    name: string,
    private readonly schema: ZodType<T>,
  ) {
    this.path = join(stateDir, name);
  }

  /** Undefined if there is no file. `unusable` answers for one that is unreadable, damaged or from a newer Farcam. */
  read(unusable: (error: unknown) => T | void): T | undefined {
    try {
      const content = readTextFile(this.path);
      return content === undefined ? undefined : this.schema.parse(JSON.parse(content));
    } catch (error) {
      return unusable(error) ?? undefined;
    }
  }

  /** Undefined removes the file. */
  write(content: object | undefined): Promise<void> {
    if (!content) return rm(this.path, { force: true });
    return writeAtomically(this.path, `${JSON.stringify(content, null, 2)}\n`);
  }

  /** Renames an unusable file, and says so in a sentence. Undefined if it cannot be moved. */
  keepAside(): string | undefined {
    return attempt(
      () => `${this.path} is damaged or from a newer Farcam, and was kept as ${moveAside(this.path)}.`,
    );
  }
}
