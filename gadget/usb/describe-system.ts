// What a bug report says about the board, its controllers and the gadget. None of it identifies the computer.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { arch, cpus, release, totalmem, version } from 'node:os';
import { join } from 'node:path';
import { attempt } from '../../model/errors.js';
import { listControllers, UDC_CLASS } from './controllers.js';
import { endpointsOf } from './endpoints.js';
import { largestFifo } from './fifos.js';
import { attribute } from '../../config/sysfs.js';

const LOG_LINES = 200;
const LOG_WAIT_MS = 10_000;
const ABOUT_DEVICES = /usb|uvc|uac|dwc|udc|gadget|hidg|voltage|throttl/i;
/** Reading `UDC` can block, and the serial number is derived from the machine's id. */
const LEFT_OUT = ['UDC', 'serialnumber'];

export function describeBoard(): string[] {
  const model = attribute('/proc/device-tree/model') || attribute('/sys/class/dmi/id/product_name');
  const system = /^PRETTY_NAME="?([^"\n]*)/m.exec(attribute('/etc/os-release'))?.[1];
  return [
    `model: ${model.replaceAll('\0', '') || 'unknown'}`,
    `processor: ${cpus().length} x ${cpus()[0]?.model ?? 'unknown'} (${arch()})`,
    `memory: ${Math.round(totalmem() / 1e6)} MB`,
    `system: ${system ?? process.platform}`,
    `kernel: ${release()} ${version()}`,
    `consoles: ${attribute('/sys/class/tty/console/active')}`,
  ];
}

export const describeControllers = (): string[] =>
  listControllers().map((controller) =>
    JSON.stringify({
      ...controller,
      driver: /^DRIVER=(.*)$/m.exec(attribute(`${UDC_CLASS}/${controller.name}/device/uevent`))?.[1],
      endpoints: endpointsOf(controller.name),
      largestFifoBytes: largestFifo(controller.name),
    }),
  );

/** Every attribute in a gadget's folder, from which the kernel makes its descriptors. */
export function describeDescriptors(root: string, folder = ''): string[] {
  const entries = attempt(() => readdirSync(join(root, folder), { withFileTypes: true })) ?? [];
  return entries.flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return describeDescriptors(root, path);
    if (!entry.isFile() || LEFT_OUT.includes(entry.name)) return [];
    const binary = /^(report_desc|guid\w+)$/.test(entry.name);
    const value = attempt(() => readFileSync(join(root, path), binary ? 'hex' : 'utf8')) ?? '';
    return [`${path}: ${value.trim().replace(/\s+/g, ' ')}`];
  });
}

function outputOf(command: string, args: string[]): string[] {
  const { stdout, stderr, error } = spawnSync(command, args, {
    encoding: 'utf8',
    timeout: LOG_WAIT_MS,
    maxBuffer: 64 << 20,
  });
  if (error) throw error;
  if (!stdout && stderr) throw new Error(stderr.trim());
  return stdout.trimEnd().split('\n');
}

export const recentServiceLog = (): string[] =>
  outputOf('journalctl', ['--unit=farcam*', `--lines=${LOG_LINES}`, '--output=short-iso', '--no-hostname']);

export const recentKernelLog = (): string[] =>
  outputOf('dmesg', [])
    .filter((line) => ABOUT_DEVICES.test(line) && !/SerialNumber:|command line:/i.test(line))
    .slice(-LOG_LINES);
