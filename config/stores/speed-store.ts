// Keeps this computer's measured speed. It is only a forecast, so a file that cannot be used is the same as none.
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { attempt } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import type { Speed } from '../../model/measuring/speed.js';
import { writeAtomically } from '../files.js';
import { readTextFile } from '../text-file.js';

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

export class SpeedStore {
  readonly path: string;

  constructor(stateDir: string) {
    this.path = join(stateDir, 'speed.json');
  }

  /** Never throws. `log` is told why a file that is there is not used. */
  load(log?: Log): Speed | undefined {
    let fault: string;
    try {
      const content = readTextFile(this.path);
      if (content === undefined) return undefined;
      const { board, cores, messageUs, sizes } = stored.parse(JSON.parse(content));
      if (board === thisBoard()) return { cores, messageUs, sizes };
      fault = 'was measured on another kind of computer';
    } catch {
      fault = 'is unreadable, damaged or from a newer Farcam';
    }
    log?.('warn', `${this.path} ${fault}, and is not used. "farcam doctor --speed" measures again.`, 'speed');
    return undefined;
  }

  save(speed: Speed): Promise<void> {
    const content = { version: VERSION, board: thisBoard(), ...speed };
    return writeAtomically(this.path, `${JSON.stringify(content, null, 2)}\n`);
  }
}
