// Keeps where the host's monitors lie. A file that cannot be used is the same as none, and is kept aside at the next save.
import * as z from 'zod';
import { FarcamError, messageOf } from '../../model/errors.js';
import { faultOf, SPREADS, type Arrangement } from '../../model/pointer/arrangement.js';
import type { Log } from '../../model/ports.js';
import { StateFile } from './state-file.js';

const VERSION = 1;

const length = z.number().positive();
const area = z.object({ x: z.number(), y: z.number(), width: length, height: length }).optional();
const monitors = z.object({ first: area, second: area, other: area });
const stored = z
  .object({ version: z.literal(VERSION), spread: z.enum(SPREADS), monitors, pictures: monitors.optional() })
  .refine((arrangement) => faultOf(arrangement) === undefined);

export class ArrangementStore {
  private readonly file;
  private unusable = false;

  /** Each name has its own file, since two relays may share a folder. */
  constructor(
    stateDir: string,
    name: string,
    private readonly log: Log,
  ) {
    this.file = new StateFile(stateDir, `monitors-${name}.json`, stored);
  }

  load(): Arrangement | undefined {
    const saved = this.file.read(() => {
      this.unusable = true;
      this.log(
        'warn',
        `${this.file.path} is unreadable, damaged or from a newer Farcam, and is not used. "farcam ctl find-pointer" arranges the monitors again.`,
      );
    });
    return saved && { spread: saved.spread, monitors: saved.monitors, pictures: saved.pictures };
  }

  /** With nothing arranged, there is no file. Calls must not overlap. */
  async save(arrangement: Arrangement | undefined): Promise<void> {
    if (this.unusable) this.file.keepAside();
    this.unusable = false;
    await this.file.write(arrangement && { version: VERSION, ...arrangement }).catch((error) => {
      throw new FarcamError(`Cannot write ${this.file.path}: ${messageOf(error)}.`, { cause: error });
    });
  }
}
