// Keeps a mute and a paused camera across a crash. Whatever goes wrong, it errs towards sending nothing.
import { writeFile } from 'node:fs/promises';
import * as z from 'zod';
import { messageOf } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import { PRIVATE_FILE } from '../files.js';
import { StateFile } from './state-file.js';

const VERSION = 1;
const stored = z.object({ version: z.literal(VERSION), muted: z.boolean(), camera_paused: z.boolean() });

/** What the user has turned off. */
export type TurnedOff = Omit<z.output<typeof stored>, 'version'>;

export const ALL_ON: TurnedOff = { muted: false, camera_paused: false };

export class MuteStore {
  private readonly file;
  private writing = Promise.resolve();

  /** Each name has its own file, since two clients may share a folder. */
  constructor(
    stateDir: string,
    name: string,
    private readonly log: Log,
  ) {
    this.file = new StateFile(stateDir, `mute-${name}.json`, stored);
  }

  restore(): TurnedOff {
    const { muted, camera_paused } = this.read() ?? ALL_ON;
    if (muted)
      this.log('warn', 'The microphone is still muted from the last run. "farcam ctl unmute" ends that.');
    if (camera_paused)
      this.log('warn', 'The camera is still paused from the last run. "farcam ctl resume-camera" ends that.');
    return { muted, camera_paused };
  }

  /** Resolves when it is on disk. With nothing turned off, there is no file. */
  save(off: TurnedOff): Promise<void> {
    return (this.writing = this.writing
      .then(() => this.write(off))
      .catch((error) =>
        this.log(
          'error',
          `Cannot write ${this.file.path}: ${messageOf(error)}. A mute may not outlive a crash.`,
          'mute',
        ),
      ));
  }

  private async write(off: TurnedOff): Promise<void> {
    if (!off.muted && !off.camera_paused) return this.file.write(undefined);
    // An empty file fits on a full disk, and reads as everything off.
    await this.file
      .write({ version: VERSION, ...off })
      .catch(() => writeFile(this.file.path, '', { mode: PRIVATE_FILE, flush: true }));
  }

  private read(): TurnedOff | undefined {
    return this.file.read(() => {
      this.log('warn', `${this.file.path} cannot be read, so nothing is sent that may have been turned off.`);
      return { version: VERSION, muted: true, camera_paused: true };
    });
  }
}
