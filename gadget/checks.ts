// What `farcam doctor` looks at on a relay. Each check returns what it found, or throws the cause and the fix.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync } from 'node:fs';
import { FarcamError } from '../model/errors.js';
import { freeController, listControllers } from './usb/controllers.js';
import type { Functions } from './usb/endpoints.js';
import { GADGETS, type Gadget } from './usb/gadget.js';
import { attribute, entries } from './usb/sysfs.js';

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

export function checkPermissions(): string {
  const nodes = [
    ...entries('/dev')
      .filter((name) => /^video\d/.test(name))
      .map((name) => `/dev/${name}`),
    ...entries('/dev/snd')
      .filter((name) => name.startsWith('pcm'))
      .map((name) => `/dev/snd/${name}`),
  ];
  const denied = nodes.filter((path) => {
    try {
      accessSync(path, constants.R_OK | constants.W_OK);
      return false;
    } catch {
      return true;
    }
  });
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
