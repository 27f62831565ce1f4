import * as z from 'zod';
import { messageOf } from '../../model/errors.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import type { Log } from '../../model/ports.js';
import { gain, quality, source } from '../settings/values.js';
import { StateFile } from './state-file.js';

const VERSION = 1;

/** What the user picked on the client. */
export interface Choice {
  camera: string;
  microphone: string;
  quality: VideoMode | 'auto';
  gain: number;
}

export const DEFAULT_CHOICE: Choice = { camera: 'auto', microphone: 'auto', quality: 'auto', gain: 1 };

const stored = z.object({
  version: z.literal(VERSION),
  camera: source('camera'),
  microphone: source('microphone'),
  quality,
  gain,
});

/** Keeps the last choice for the next start. Trouble with the file is reported and never stops a call. */
export class ChoiceStore {
  private readonly file;
  private writing = Promise.resolve();

  constructor(
    stateDir: string,
    private readonly log: Log,
  ) {
    this.file = new StateFile(stateDir, 'choice.json', stored);
  }

  /** The saved choice, except where `given` says otherwise. */
  restore(given: Partial<Choice>): Choice {
    const saved = this.read() ?? DEFAULT_CHOICE;
    return {
      camera: given.camera ?? saved.camera,
      microphone: given.microphone ?? saved.microphone,
      quality: given.quality ?? saved.quality,
      gain: given.gain ?? saved.gain,
    };
  }

  save(choice: Choice): void {
    const quality = choice.quality === 'auto' ? 'auto' : formatMode(choice.quality);
    const content = { version: VERSION, ...choice, quality };
    this.writing = this.writing
      .then(() => this.file.write(content))
      .catch((error) => {
        this.log(
          'warn',
          `Cannot save the choice of devices: ${messageOf(error)}. Check --state-dir.`,
          'choice',
        );
      });
  }

  /** Resolves when everything saved so far is on disk. */
  settled(): Promise<void> {
    return this.writing;
  }

  private read(): Choice | undefined {
    return this.file.read((error) => {
      const trouble = this.file.keepAside() ?? `${messageOf(error)} Check --state-dir.`;
      // What the file said is unknown, and may have been "none": open nothing that was not asked for.
      this.log('warn', `${trouble} Devices stay off unless --camera or --mic names them.`);
      return { ...DEFAULT_CHOICE, version: VERSION, camera: 'none', microphone: 'none' };
    });
  }
}
