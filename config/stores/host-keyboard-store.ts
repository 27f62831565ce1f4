// Keeps the host's layout and system in the relay's state folder.
import * as z from 'zod';
import { FarcamError, messageOf } from '../../model/errors.js';
import { HOST_SYSTEMS } from '../../model/input/keymap.js';
import type { Log } from '../../model/ports.js';
import { StateFile } from './state-file.js';

const VERSION = 1;
const stored = z.object({ version: z.literal(VERSION), layout: z.string(), system: z.enum(HOST_SYSTEMS) });

export type KeyboardSetting = Omit<z.output<typeof stored>, 'version'>;

export interface KeyboardStorage {
  load(): KeyboardSetting | undefined;
  save(setting: KeyboardSetting): Promise<void>;
}

export class HostKeyboardStore implements KeyboardStorage {
  private readonly file;
  private unusable = false;

  constructor(
    stateDir: string,
    private readonly log: Log,
  ) {
    this.file = new StateFile(stateDir, 'host-keyboard.json', stored);
  }

  load(): KeyboardSetting | undefined {
    const saved = this.file.read(() => {
      this.unusable = true;
      this.log(
        'warn',
        `${this.file.path} is damaged or from a newer Farcam, so the host's layout is not set.`,
      );
    });
    return saved && { layout: saved.layout, system: saved.system };
  }

  /** A file that could not be used is kept under another name. */
  async save(setting: KeyboardSetting): Promise<void> {
    if (this.unusable) this.file.keepAside();
    this.unusable = false;
    await this.file.write({ version: VERSION, ...setting }).catch((error) => {
      throw new FarcamError(`Cannot save ${this.file.path}: ${messageOf(error)}. Nothing was changed.`);
    });
  }
}
