// Finds a hardware H.264 codec that really works here.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { attempt } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';

const TRIAL_MS = 10_000;

export type Direction = 'encoder' | 'decoder';

/** The hardware codecs whose kind of device this computer has. */
function candidates(direction: Direction): string[] {
  const encoding = direction === 'encoder';
  if (process.platform === 'darwin') return encoding ? ['h264_videotoolbox'] : [];
  const nodes = (folder: string): string[] => attempt(() => readdirSync(folder)) ?? [];
  const anything = process.platform === 'win32';
  const nvidia = anything || nodes('/dev').includes('nvidia0');
  const graphics = anything || nodes('/dev/dri').some((name) => name.startsWith('renderD'));
  const board = nodes('/sys/class/video4linux').some((node) =>
    /codec|enc|dec/i.test(attempt(() => readFileSync(`/sys/class/video4linux/${node}/name`, 'utf8')) ?? ''),
  );
  return [
    ...(nvidia ? [encoding ? 'h264_nvenc' : 'h264_cuvid'] : []),
    ...(graphics ? ['h264_qsv', 'h264_amf'] : []),
    ...(board ? ['h264_v4l2m2m'] : []),
  ];
}

/** Each is tried in a process of its own, since a driver may crash or hang. */
export async function firstThatWorks(
  direction: Direction,
  names: readonly string[],
): Promise<string | undefined> {
  const trial = fileURLToPath(new URL('hardware-trial.js', import.meta.url));
  for (const name of names) {
    const works = await new Promise((resolve) =>
      execFile(
        process.execPath,
        [trial, direction, name],
        { timeout: TRIAL_MS, killSignal: 'SIGKILL' },
        (error) => resolve(!error),
      ),
    );
    if (works) return name;
  }
  return undefined;
}

/** `name` is undefined until one has passed its trial, and again once it has failed. Software serves meanwhile. */
export class Hardware {
  name: string | undefined;

  constructor(
    private readonly direction: Direction,
    private readonly log: Log,
  ) {
    void firstThatWorks(direction, candidates(direction)).then((name) => {
      this.name = name;
      log('info', `The H.264 ${direction} is ${name ?? 'in software'}.`);
    });
  }

  giveUp(): void {
    if (this.name)
      this.log('warn', `${this.name} failed, so the H.264 ${this.direction} is now in software.`);
    this.name = undefined;
  }
}
