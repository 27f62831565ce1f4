// Brings the running system into line with the files that setup has changed.
import { spawnSync } from 'node:child_process';
import { FarcamError } from '../model/errors.js';
import { GADGET_UNIT } from './installation.js';
import { VIRTUAL } from './modules.js';
import type { Plan } from './plan.js';
import type { Root } from './root.js';

/** False in a chroot, where an image is being prepared. */
export const isRunning = (root: Root): boolean => root.folder === '/' && root.has('/run/systemd/system');

export function run(command: string, ...args: string[]): string {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  const { status, stdout, stderr, error } = spawnSync(command, args, { env, encoding: 'utf8' });
  if (status === 0) return stdout.trim();
  throw new FarcamError(`"${command} ${args.join(' ')}" failed: ${error?.message ?? stderr.trim()}`);
}

/** False also where that cannot be told. */
export const clockIsSynchronized = (): boolean =>
  spawnSync('timedatectl', ['show', '--value', '--property=NTPSynchronized'], {
    encoding: 'utf8',
  }).stdout?.trim() === 'yes';

export const reloadUnits = (): void => void run('systemctl', 'daemon-reload');

/** Whatever of the relay still runs reads the settings again. */
export function reloadServices(): void {
  reloadUnits();
  // Unlike a name, a pattern is no error where there is no such unit.
  run(
    'systemctl',
    'try-restart',
    'farcam-gadget*.service',
    'farcam-stage@*.service',
    'farcam@relay*.service',
  );
}

/** False if the devices cannot be had before a reboot. A call goes on unless something was changed. */
export function startServices(root: Root, { changes, units, outputs, controller }: Plan): boolean {
  if (outputs === 'virtual') {
    run('modprobe', '--all', ...VIRTUAL.modules);
    // It was loaded before, with other options.
    if (!root.has(VIRTUAL.camera)) return false;
  }
  if (outputs === 'gadget' && controller === 'unavailable') return false;
  if (changes.length > 0) {
    // The unit adopts a gadget that was made by hand, so that its restart builds it from the settings.
    if (outputs === 'gadget' && controller === 'ours') run('systemctl', 'start', GADGET_UNIT);
    reloadServices();
  }
  if (units.length > 0) run('systemctl', 'start', ...units);
  return true;
}

/** systemd stops the relay before the gadget. A unit may have gone with its package. */
export function stopServices(units: string[]): void {
  const loaded = units.filter(
    (unit) => run('systemctl', 'show', '--value', '--property=LoadState', unit) === 'loaded',
  );
  if (loaded.length === 0) return;
  run('systemctl', 'stop', ...loaded);
  // One that was waiting for a device would stay listed as failed.
  spawnSync('systemctl', ['reset-failed', ...loaded]);
}
