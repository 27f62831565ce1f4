// Keeps this computer's measured speed. It can be measured again, so a file that cannot be used is the same as none.
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { z } from 'zod';
import { attempt } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import type { Speed } from '../../model/measuring/speed.js';
import { StateFile } from './state-file.js';

const VERSION = 1;

const positive = z.number().positive();
const cost = z.object({ wallUs: positive, cpuUs: positive });
const size = z.object({
  width: positive,
  height: positive,
  carry: cost,
  decode: cost,
  jpeg: cost,
  screen: cost,
});
const stored = z.object({
  version: z.literal(VERSION),
  board: z.string(),
  cores: positive,
  messageUs: positive,
  sizes: z.tuple([size], size),
});

/** Tells one kind of computer from another, since a memory card may be moved. */
export function thisBoard(): string {
  const model = attempt(() => readFileSync('/sys/firmware/devicetree/base/model', 'utf8'));
  return [model?.replaceAll('\0', ''), cpus()[0]?.model.trim(), process.arch].filter(Boolean).join(', ');
}

export class SpeedStore extends StateFile<z.output<typeof stored>> {
  constructor(stateDir: string) {
    super(stateDir, 'speed.json', stored);
  }

  /** Never throws. `log` is told why a file that is there is not used. */
  load(log?: Log): Speed | undefined {
    const unused = (fault: string): undefined =>
      void log?.(
        'warn',
        `${this.path} ${fault}, and is not used. "farcam doctor --speed" measures again.`,
        'speed',
      );
    const saved = this.read(() => unused('is unreadable, damaged or from a newer Farcam'));
    if (saved && saved.board !== thisBoard()) return unused('was measured on another kind of computer');
    return saved && { cores: saved.cores, messageUs: saved.messageUs, sizes: saved.sizes };
  }

  save(speed: Speed): Promise<void> {
    return this.write({ version: VERSION, board: thisBoard(), ...speed });
  }
}
