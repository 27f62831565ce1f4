import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, rmdirSync, statSync, symlinkSync, unlinkSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, DeviceMissingError, FarcamError, messageOf, UsageError } from '../../model/errors.js';
import { REPORT_BYTES } from '../hid-reports.js';
import { blueprint, MANUFACTURER, type GadgetPlan, type Step } from './blueprint.js';
import { freeController, listControllers, UDC_CLASS } from './controllers.js';
import { followKernelLog } from './kernel-log.js';
import { attribute, entries } from '../../config/sysfs.js';

export const GADGETS = '/sys/kernel/config/usb_gadget';
/** Long enough for every host to see an unplugging. */
const UNPLUGGED_MS = 500;

/** One gadget in configfs. Its state is always read from the kernel, never remembered. */
export class Gadget {
  readonly path: string;

  constructor(readonly name: string) {
    this.path = join(GADGETS, name);
  }

  get exists(): boolean {
    return existsSync(this.path);
  }

  /** The controller that it is bound to; empty while it is not. */
  get controller(): string {
    // Reading its own `UDC` would block during an unbind, which waits for this process to close the video node.
    return listControllers().find(({ heldBy }) => heldBy === this.name)?.name ?? '';
  }

  /** The functions in its configurations, such as `uvc.0`. */
  get functions(): string[] {
    const all = entries(`${this.path}/functions`);
    const linked = entries(`${this.path}/configs`).flatMap((config) =>
      entries(`${this.path}/configs/${config}`),
    );
    return all.filter((name) => linked.includes(name));
  }

  /** The names of the devices of one class, such as `sound`, that the bound gadget has made. */
  devices(kind: string): string[] {
    return this.deviceFolders.flatMap((folder) => entries(`${folder}/${kind}`));
  }

  /** Whether the host has suspended the bus, as it does when it sleeps. */
  get suspended(): boolean {
    return this.deviceFolders.some((folder) => attribute(`${folder}/suspended`) === '1');
  }

  private get deviceFolders(): string[] {
    const parent = `${UDC_CLASS}/${this.controller}/device`;
    const made = this.controller ? entries(parent).filter((name) => name.startsWith('gadget')) : [];
    return made.map((name) => `${parent}/${name}`);
  }

  /** The folder of its function of this kind, or an error that says what to do. */
  requireFunction(kind: 'uvc' | 'uac' | `hid.${string}`): string {
    if (!this.controller) {
      const state = this.exists ? 'is not bound to a controller' : 'does not exist';
      throw new DeviceMissingError(`The USB gadget "${this.name}" ${state}. Run "sudo farcam gadget up".`);
    }
    const found = this.functions.find((name) => name.startsWith(kind));
    if (found) return `${this.path}/functions/${found}`;
    const fix = kind.startsWith('hid') ? 'Take it down, and up with --hid-out hid.' : 'Check --gadget.';
    throw new DeviceMissingError(`The USB gadget "${this.name}" has no ${kind} function. ${fix}`);
  }

  requireSpeaker(): void {
    if (attribute(`${this.requireFunction('uac')}/c_chmask`) !== '0') return;
    throw new DeviceMissingError(
      `The USB gadget "${this.name}" has no speaker. Take it down, and up with --speaker-in uac.`,
    );
  }

  /** False if it was already attached, in which case nothing is touched. A failure leaves nothing behind. */
  async up(plan: GadgetPlan, wantedController: string | undefined): Promise<boolean> {
    this.requireOurs();
    if (this.controller) return false;
    const { name: controller } = freeController(listControllers(), wantedController);
    requireConfigfs();
    await this.down();
    try {
      const { writeOnce } = await import('../../media/linux/libc.js');
      for (const step of blueprint(plan)) this.take(step, writeOnce);
      await this.bind(controller);
      await this.answerHidRequests();
      return true;
    } catch (error) {
      await this.down().catch(() => {});
      throw error;
    }
  }

  /** False if there was nothing to remove. */
  async down(): Promise<boolean> {
    if (!this.exists) return false;
    this.requireOurs();
    try {
      await this.unbind();
      // A link can go only after the links that depend on its target, so those in configurations go first.
      for (const part of ['configs', 'functions']) removeLinks(join(this.path, part));
      removeFolders(this.path);
    } catch (error) {
      throw explain(error, `remove ${this.path}`);
    }
    if (this.exists)
      throw new FarcamError(`Cannot remove ${this.path}. Run this as root, with nothing using it.`);
    return true;
  }

  /** The host sees the device unplugged and plugged in again. */
  async replug(): Promise<void> {
    const controller = this.controller || freeController(listControllers(), undefined).name;
    await this.unbind().catch((error) => Promise.reject(explain(error, 'unbind the gadget')));
    await sleep(UNPLUGGED_MS);
    await this.bind(controller);
  }

  private requireOurs(): void {
    const maker = attribute(`${this.path}/strings/0x409/manufacturer`);
    // An attempt that was killed before it wrote its strings has no functions either.
    if (maker === MANUFACTURER || (maker === '' && entries(`${this.path}/functions`).length === 0)) return;
    throw new UsageError(
      `The gadget "${this.name}" was not made by Farcam, so it is left alone. Choose another --gadget.`,
    );
  }

  // Off the event loop, because the kernel waits here until this very process has closed the video node.
  private async unbind(): Promise<void> {
    if (!this.controller) return;
    await this.stopStream();
    await writeFile(`${this.path}/UDC`, '\n');
  }

  /** Unbinding in mid-stream can hang a dwc2 controller. Any process may stop the stream, whoever serves it. */
  private async stopStream(): Promise<void> {
    for (const node of this.devices('video4linux')) {
      const { VideoDevice } = await import('../../media/linux/video-device.js');
      // A node that cannot be opened is skipped, so that the gadget can still be removed.
      const device = await VideoDevice.open(`/dev/${node}`, 'output').catch(() => undefined);
      await device?.stream(false).catch(() => {});
      await device?.close();
    }
  }

  /** The answers last as long as the gadget, so a host gets them even from a relay that takes no input. */
  private async answerHidRequests(): Promise<void> {
    const { HidNode } = await import('./hid-node.js');
    for (const name of this.functions.filter((each) => each.startsWith('hid.'))) {
      const node = new HidNode(`${this.path}/functions/${name}`);
      try {
        node.answerWith(new Uint8Array(REPORT_BYTES));
      } finally {
        node.close();
      }
    }
  }

  private async bind(controller: string): Promise<void> {
    const logged = followKernelLog();
    const failure = await writeFile(`${this.path}/UDC`, controller).catch((error: unknown) => error);
    const lines = logged();
    if (!failure) return;
    if (codeOf(failure) !== 'EBUSY') throw explain(failure, `bind to ${controller}`);
    // The kernel answers EBUSY whatever went wrong, and logs the reason.
    const causes = lines.filter((line) => /unable|fail|error|can't|couldn't|busy/i.test(line)).slice(0, 3);
    const fix = causes.some((line) => /\bEP\b|autoconfig|afunc_bind/.test(line))
      ? 'It lacks the isochronous endpoints that camera and microphone need; use another controller.'
      : 'Run "farcam doctor", and see dmesg.';
    throw new FarcamError(
      `Cannot bind to ${controller}. The kernel says: ${causes.join('; ') || 'nothing'}. ${fix}`,
    );
  }

  private take(step: Step, write: (path: string, value: string | Uint8Array) => void): void {
    const at = (path: string): string => join(this.path, path);
    try {
      if ('make' in step) mkdirSync(at(step.make));
      else if ('link' in step) symlinkSync(at(step.link), join(at(step.into), basename(step.link)));
      else if (!step.optional || isWritable(at(step.write))) {
        write(at(step.write), typeof step.value === 'object' ? step.value : `${step.value}`);
      }
    } catch (error) {
      const kind = 'make' in step && /^functions\/(\w+)\.\w+$/.exec(step.make)?.[1];
      if (!kind || codeOf(error) !== 'ENOENT') throw explain(error, 'build the gadget');
      throw new FarcamError(`This kernel has no ${kind} gadget function. Install its module, usb_f_${kind}.`);
    }
  }
}

/** By its mode, since root passes every other check. */
const isWritable = (path: string): boolean =>
  ((statSync(path, { throwIfNoEntry: false })?.mode ?? 0) & 0o200) !== 0;

function requireConfigfs(): void {
  if (!existsSync(GADGETS)) spawnSync('modprobe', ['libcomposite']);
  if (existsSync(GADGETS)) return;
  throw new DeviceMissingError(
    `${GADGETS} is missing. As root, run "modprobe libcomposite" and "mount -t configfs none /sys/kernel/config".`,
  );
}

const explain = (error: unknown, action: string): FarcamError =>
  new FarcamError(
    ['EACCES', 'EPERM'].includes(codeOf(error) ?? '')
      ? `No permission to ${action}. That needs root.`
      : `Cannot ${action}: ${messageOf(error)}.`,
  );

// By name, `class` comes before `header`, which is the order that the kernel needs.
function removeLinks(path: string): void {
  for (const entry of readdirSync(path, { withFileTypes: true }).sort((a, b) =>
    a.name.localeCompare(b.name),
  )) {
    if (entry.isSymbolicLink()) unlinkSync(join(path, entry.name));
    else if (entry.isDirectory()) removeLinks(join(path, entry.name));
  }
}

function removeFolders(path: string): void {
  for (const entry of readdirSync(path, { withFileTypes: true })) {
    if (entry.isDirectory()) removeFolders(join(path, entry.name));
  }
  try {
    rmdirSync(path);
  } catch (error) {
    // The kernel's own folders refuse, and go with their parent.
    if (codeOf(error) !== 'EPERM') throw error;
  }
}
