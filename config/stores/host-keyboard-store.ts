// Keeps the host's layout and system in the relay's state folder.
import { join } from 'node:path';
import * as z from 'zod';
import { attempt, FarcamError, messageOf } from '../../model/errors.js';
import { HOST_SYSTEMS } from '../../model/input/keymap.js';
import type { Log } from '../../model/ports.js';
import { moveAside, writeAtomically } from '../files.js';
import { readTextFile } from '../text-file.js';

const VERSION = 1;
const stored = z.object({ version: z.literal(VERSION), layout: z.string(), system: z.enum(HOST_SYSTEMS) });

export type KeyboardSetting = Omit<z.output<typeof stored>, 'version'>;

export interface KeyboardStorage {
  load(): KeyboardSetting | undefined;
  save(setting: KeyboardSetting): Promise<void>;
}

export class HostKeyboardStore implements KeyboardStorage {
  private readonly path: string;
  private unusable = false;

  constructor(
    stateDir: string,
    private readonly log: Log,
  ) {
    this.path = join(stateDir, 'host-keyboard.json');
  }

  load(): KeyboardSetting | undefined {
    try {
      const content = readTextFile(this.path);
      if (content === undefined) return undefined;
      const { layout, system } = stored.parse(JSON.parse(content));
      return { layout, system };
    } catch {
      this.unusable = true;
      this.log('warn', `${this.path} is damaged or from a newer Farcam, so the host's layout is not set.`);
      return undefined;
    }
  }

  /** A file that could not be used is kept under another name. */
  async save(setting: KeyboardSetting): Promise<void> {
    if (this.unusable) attempt(() => moveAside(this.path));
    this.unusable = false;
    await writeAtomically(this.path, `${JSON.stringify({ version: VERSION, ...setting })}\n`).catch(
      (error) => {
        throw new FarcamError(`Cannot save ${this.path}: ${messageOf(error)}. Nothing was changed.`);
      },
    );
  }
}
