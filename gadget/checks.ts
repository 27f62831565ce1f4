// What `farcam doctor` looks at on a relay. Each check returns what it found, or throws the cause and the fix.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync } from 'node:fs';
import { attempt, FarcamError } from '../model/errors.js';
import { freeController, listControllers } from './usb/controllers.js';
import type { Functions } from './usb/endpoints.js';
import { fittingPacketBytes } from './usb/fifos.js';
import { GADGETS, type Gadget } from './usb/gadget.js';
import { spreadsSlowly } from './usb/pacing.js';
import { attribute, entries } from '../config/sysfs.js';

export function checkController(gadget: Gadget, wanted: string | undefined): string {
  const controllers = listControllers();
  const bound = controllers.find(({ name }) => name === gadget.controller);
  if (bound?.speed === 'full-speed') {
    throw new FarcamError(
      `${bound.name} is connected at full speed, too slow for video. Use a USB 2.0 port and cable.`,
    );
  }
  return bound
    ? `${bound.name} carries "${gadget.name}" (${bound.state})`
    : `${freeController(controllers, wanted).name} is free`;
}

export function checkModules(names: readonly string[]): string {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  const available = (name: string) =>
    existsSync(`/sys/module/${name}`) || spawnSync('modinfo', [name], { env }).status === 0;
  const missing = names.filter((name) => !available(name));
  if (missing.length === 0) return `${names.join(', ')} are available`;
  throw new FarcamError(
    `This kernel lacks ${missing.join(', ')}. Install a kernel that has them, as Raspberry Pi OS does.`,
  );
}

export function checkConfigfs(): string {
  if (existsSync(GADGETS)) return `${GADGETS} is there`;
  if (attribute('/proc/mounts').includes(' configfs '))
    return 'mounted; "farcam gadget up" loads libcomposite';
  throw new FarcamError('configfs is not mounted. Run "sudo mount -t configfs none /sys/kernel/config".');
}

export function checkGadget(gadget: Gadget, { speaker, hid }: Functions): string {
  gadget.requireFunction('uvc');
  gadget.requireFunction('uac');
  if (speaker) gadget.requireSpeaker();
  if (hid) gadget.requireFunction('hid.keyboard');
  return `"${gadget.name}" has ${gadget.functions.join(', ')}`;
}

/** The value that a gadget which is up really has, and otherwise the setting. */
function inUse(gadget: Gadget, read: (functions: string[]) => string | undefined, setting: string): string {
  return (gadget.controller && read(gadget.functions)) || setting;
}

export function checkAudioClass(gadget: Gadget, setting: string): string {
  const version = inUse(gadget, (all) => /\buac(\d)\./.exec(all.join())?.[1], setting);
  if (version !== '1') return `UAC${version}`;
  throw new FarcamError(
    'Windows cannot use UAC1 beside a camera, because the kernel gives it no interface association. For a Windows host, set uac to 2 and build the gadget again.',
  );
}

export function checkPackets(gadget: Gadget, setting: string, fifoBytes: number | undefined): string {
  const read = () => attribute(`${gadget.path}/functions/uvc.0/streaming_maxpacket`);
  const bytes = Number(inUse(gadget, read, setting));
  if (fifoBytes === undefined) return `${bytes} bytes; the controller states no limit`;
  if (bytes <= fifoBytes) return `${bytes} bytes fit the controller's FIFO of ${fifoBytes}`;
  throw new FarcamError(
    `Packets of ${bytes} bytes do not fit the controller's FIFO of ${fifoBytes}, which gives a black picture. Set usb-packet-bytes to ${fittingPacketBytes(bytes, fifoBytes)} and build the gadget again.`,
  );
}

export function checkPacing(release: string): string {
  if (!spreadsSlowly(release)) return `Linux ${release} sends each frame at once`;
  throw new FarcamError(
    `On Linux ${release} each frame takes 30 ms to send, which adds that much delay. Upgrade to 6.18.7 or later.`,
  );
}

/** `consoles` are the names of those that the kernel prints to. */
export function checkConsole(consoles = attribute('/sys/class/tty/console/active')): string {
  const serial = /\btty(S|AMA)\d+/.exec(consoles)?.[0];
  if (!serial) return 'no serial console is active';
  throw new FarcamError(
    `The kernel prints to the serial port ${serial}, which can hold up USB video. If frames are lost, remove that console= from the kernel's command line (cmdline.txt on a Raspberry Pi).`,
  );
}

export function checkMice(gadget: Gadget): string {
  const mice = gadget.functions.filter((name) => name.startsWith('hid.') && name !== 'hid.keyboard');
  if (!mice.includes('hid.pointer')) return mice.join(', ') || 'none';
  throw new FarcamError(
    'An older Farcam built this gadget, and macOS ignores its clicks. Take the gadget down and up again.',
  );
}

export function checkPermissions(): string {
  const nodes = [
    ...entries('/dev')
      .filter((name) => /^video\d/.test(name))
      .map((name) => `/dev/${name}`),
    ...entries('/dev/snd')
      .filter((name) => name.startsWith('pcm'))
      .map((name) => `/dev/snd/${name}`),
  ];
  const denied = nodes.filter(
    (path) => !attempt(() => (accessSync(path, constants.R_OK | constants.W_OK), true)),
  );
  if (denied.length === 0) return `all ${nodes.length} video and sound nodes can be opened`;
  throw new FarcamError(
    `No permission for ${denied.join(', ')}. Run "sudo usermod -aG video,audio $USER" and log in again.`,
  );
}

export function checkLoopback(): string {
  if (!existsSync('/sys/module/v4l2loopback'))
    return 'v4l2loopback is not loaded; only --video-out v4l2:PATH needs it';
  if (attribute('/sys/module/v4l2loopback/parameters/exclusive_caps').includes('Y'))
    return 'exclusive_caps is set';
  throw new FarcamError(
    'Browsers will not list the loopback camera. Run "sudo modprobe -r v4l2loopback" and "sudo modprobe v4l2loopback exclusive_caps=1".',
  );
}
