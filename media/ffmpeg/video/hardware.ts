// Finds a hardware codec that really works here.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { attribute, entries } from '../../../config/sysfs.js';
import type { Log } from '../../../model/ports.js';

const TRIAL_MS = 10_000;

const TITLES = { encoder: 'H.264 encoder', decoder: 'H.264 decoder', jpeg: 'JPEG encoder' };

export type Role = keyof typeof TITLES;

/** The hardware codecs that this computer may have: FFmpeg's names for H.264, and device paths for JPEG. */
export async function candidates(role: Role): Promise<string[]> {
  if (role !== 'jpeg') return h264Candidates(role === 'encoder');
  // This also spares other systems the Linux bindings, which do not load there.
  if (!existsSync('/sys/class/video4linux')) return [];
  const { findM2mEncoders } = await import('../../linux/m2m/find-encoders.js');
  return findM2mEncoders();
}

/** Those whose kind of device is here. */
function h264Candidates(encoding: boolean): string[] {
  if (process.platform === 'darwin') return encoding ? ['h264_videotoolbox'] : [];
  const anything = process.platform === 'win32';
  const nvidia = anything || entries('/dev').includes('nvidia0');
  const graphics = anything || entries('/dev/dri').some((name) => name.startsWith('renderD'));
  const board = entries('/sys/class/video4linux').some((node) =>
    /codec|enc|dec/i.test(attribute(`/sys/class/video4linux/${node}/name`)),
  );
  return [
    ...(nvidia ? [encoding ? 'h264_nvenc' : 'h264_cuvid'] : []),
    ...(graphics ? ['h264_qsv', 'h264_amf'] : []),
    ...(board ? ['h264_v4l2m2m'] : []),
  ];
}

/** Each is tried in a process of its own, since a driver may crash or hang. */
export async function firstThatWorks(role: Role, names: readonly string[]): Promise<string | undefined> {
  const trial = fileURLToPath(new URL('hardware-trial.js', import.meta.url));
  for (const name of names) {
    const works = await new Promise((resolve) =>
      execFile(process.execPath, [trial, role, name], { timeout: TRIAL_MS, killSignal: 'SIGKILL' }, (error) =>
        resolve(!error),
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
    private readonly role: Role,
    private readonly log: Log,
  ) {
    void candidates(role)
      .then((names) => firstThatWorks(role, names))
      .catch(() => undefined)
      .then((name) => {
        this.name = name;
        log('info', `The ${TITLES[role]} is ${name ?? 'in software'}.`);
      });
  }

  giveUp(reason?: string): void {
    const cause = reason ? ` ${reason}` : '';
    if (this.name)
      this.log('warn', `${this.name} failed, so the ${TITLES[this.role]} is now in software.${cause}`);
    this.name = undefined;
  }
}
