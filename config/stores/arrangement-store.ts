// Keeps where the host's monitors lie. A file that cannot be used is the same as none, and is kept aside at the next save.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { attempt, FarcamError, messageOf } from '../../model/errors.js';
import { faultOf, SPREADS, type Arrangement } from '../../model/pointer/arrangement.js';
import type { Log } from '../../model/ports.js';
import { moveAside, writeAtomically } from '../files.js';
import { readTextFile } from '../text-file.js';

const VERSION = 1;

const length = z.number().positive();
const area = z.object({ x: z.number(), y: z.number(), width: length, height: length }).optional();
const monitors = z.object({ first: area, second: area, other: area });
const stored = z
  .object({ version: z.literal(VERSION), spread: z.enum(SPREADS), monitors, pictures: monitors.optional() })
  .refine((arrangement) => faultOf(arrangement) === undefined);

export class ArrangementStore {
  private readonly path: string;
  private unusable = false;

  /** Each name has its own file, since two relays may share a folder. */
  constructor(
    stateDir: string,
    name: string,
    private readonly log: Log,
  ) {
    this.path = join(stateDir, `monitors-${name}.json`);
  }

  load(): Arrangement | undefined {
    try {
      const content = readTextFile(this.path);
      if (content === undefined) return undefined;
      const { spread, monitors, pictures } = stored.parse(JSON.parse(content));
      return { spread, monitors, pictures };
    } catch {
      this.unusable = true;
      this.log(
        'warn',
        `${this.path} is unreadable, damaged or from a newer Farcam, and is not used. "farcam ctl find-pointer" arranges the monitors again.`,
      );
      return undefined;
    }
  }

  /** With nothing arranged, there is no file. Calls must not overlap. */
  async save(arrangement: Arrangement | undefined): Promise<void> {
    try {
      if (this.unusable) attempt(() => moveAside(this.path));
      this.unusable = false;
      if (!arrangement) return await rm(this.path, { force: true });
      await writeAtomically(this.path, `${JSON.stringify({ version: VERSION, ...arrangement }, null, 2)}\n`);
    } catch (error) {
      throw new FarcamError(`Cannot write ${this.path}: ${messageOf(error)}.`, { cause: error });
    }
  }
}
