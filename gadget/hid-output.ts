import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { basename } from 'node:path';
import { concatBytes } from '../media/bytes.js';
import { codeOf, DeviceMissingError, messageOf } from '../model/errors.js';
import type { WriteResult } from '../model/ports.js';
import type { HidDevice, HidOutput } from '../model/seat.js';
import { PipeOutput } from './pipe-output.js';
import type { Gadget } from './usb/gadget.js';
import { attribute } from './usb/sysfs.js';

export class GadgetHid implements HidOutput {
  private fds: Partial<Record<HidDevice, number>> = {};

  constructor(private readonly gadget: Gadget) {}

  async open(): Promise<void> {
    await this.close();
    for (const device of ['keyboard', 'pointer'] as const) {
      const number = attribute(`${this.gadget.requireFunction(`hid.${device}`)}/dev`);
      const node = `/dev/${basename(/^DEVNAME=(.*)$/m.exec(attribute(`/sys/dev/char/${number}/uevent`))?.[1] ?? 'hidg')}`;
      try {
        this.fds[device] = openSync(node, constants.O_WRONLY | constants.O_NONBLOCK);
      } catch (error) {
        throw new DeviceMissingError(
          `Cannot open the ${device}: ${messageOf(error)}. It needs root, or the rule in config/deploy/60-farcam.rules.`,
        );
      }
    }
  }

  /** The kernel holds one report until the host has fetched it. */
  write(device: HidDevice, report: Uint8Array): WriteResult {
    try {
      writeSync(this.fds[device] ?? -1, report);
      return 'written';
    } catch (error) {
      if (codeOf(error) === 'EAGAIN') return 'busy';
      // No host has configured the gadget.
      if (codeOf(error) === 'ESHUTDOWN') return 'no-reader';
      throw error;
    }
  }

  close(): Promise<void> {
    for (const fd of Object.values(this.fds)) closeSync(fd);
    this.fds = {};
    return Promise.resolve();
  }
}

/** Each report follows a byte that is 0 for the keyboard and 1 for the pointer. */
export function pipeHid(path: string): HidOutput {
  const pipe = new PipeOutput(path);
  return {
    open: () => pipe.open(),
    write: (device, report) =>
      pipe.write(concatBytes([Uint8Array.of(device === 'keyboard' ? 0 : 1), report])),
    close: () => pipe.close(),
  };
}
