// Keeps a mute and a paused camera across a crash. Whatever goes wrong, it errs towards sending nothing.
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { messageOf } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import { PRIVATE_FILE, writeAtomically } from '../files.js';
import { readTextFile } from '../text-file.js';

const VERSION = 1;
const stored = z.object({ version: z.literal(VERSION), muted: z.boolean(), camera_paused: z.boolean() });

/** What the user has turned off. */
export type TurnedOff = Omit<z.output<typeof stored>, 'version'>;

export const ALL_ON: TurnedOff = { muted: false, camera_paused: false };

export class MuteStore {
  private readonly path: string;
  private writing = Promise.resolve();

  /** Each name has its own file, since two clients may share a folder. */
  constructor(
    stateDir: string,
    name: string,
    private readonly log: Log,
  ) {
    this.path = join(stateDir, `mute-${name}.json`);
  }

  restore(): TurnedOff {
    const { muted, camera_paused } = this.read();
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
          `Cannot write ${this.path}: ${messageOf(error)}. A mute may not outlive a crash.`,
          'mute',
        ),
      ));
  }

  private async write(off: TurnedOff): Promise<void> {
    if (!off.muted && !off.camera_paused) return rm(this.path, { force: true });
    // An empty file fits on a full disk, and reads as everything off.
    await writeAtomically(this.path, `${JSON.stringify({ version: VERSION, ...off })}\n`).catch(() =>
      writeFile(this.path, '', { mode: PRIVATE_FILE, flush: true }),
    );
  }

  private read(): TurnedOff {
    try {
      const content = readTextFile(this.path);
      return content === undefined ? ALL_ON : stored.parse(JSON.parse(content));
    } catch {
      this.log('warn', `${this.path} cannot be read, so nothing is sent that may have been turned off.`);
      return { muted: true, camera_paused: true };
    }
  }
}
