import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { basename } from 'node:path';
import { tryIoctl } from '../../media/linux/libc.js';
import { Struct } from '../../media/linux/struct.js';
import { codeOf, DeviceMissingError, messageOf } from '../../model/errors.js';
import type { WriteResult } from '../../model/ports.js';
import { readCapsLock } from '../host-lights.js';
import { attribute } from '../../config/sysfs.js';

/** The open device node of one of the gadget's HID functions. */
export class HidNode {
  private readonly fd: number;

  /** `folder` is the function's, in configfs. */
  constructor(folder: string) {
    const uevent = attribute(`/sys/dev/char/${attribute(`${folder}/dev`)}/uevent`);
    const node = `/dev/${basename(/^DEVNAME=(.*)$/m.exec(uevent)?.[1] ?? 'hidg')}`;
    try {
      this.fd = openSync(node, constants.O_RDWR | constants.O_NONBLOCK);
    } catch (error) {
      throw new DeviceMissingError(
        `Cannot open ${basename(folder)}: ${messageOf(error)}. It needs root, or the rule in config/deploy/60-farcam.rules.`,
      );
    }
  }

  /** The kernel holds one report until the host has fetched it. */
  write(report: Uint8Array): WriteResult {
    try {
      writeSync(this.fd, report);
      return 'written';
    } catch (error) {
      if (codeOf(error) === 'EAGAIN') return 'busy';
      // No host has configured the gadget.
      if (codeOf(error) === 'ESHUTDOWN') return 'no-reader';
      throw error;
    }
  }

  /**
   * Gives the kernel its answer to GET_REPORT. Without one, Linux 6.12 and later keep the host waiting for
   * 2.5 s, and with it every other control request. Older kernels answer with zeros at once.
   */
  answerWith(report: Uint8Array, reportId = 0): void {
    const answer = new Struct('usb_hidg_report');
    answer.from('report_id').writeUInt8(reportId);
    answer.from('length').writeUInt16LE(report.length);
    answer.from('data').set(report);
    tryIoctl(this.fd, 'GADGET_HID_WRITE_GET_REPORT', answer, 'ENOTTY');
  }

  /** Undefined unless the host has set its lights since this was last asked. */
  readCapsLock(): boolean | undefined {
    return readCapsLock(this.fd);
  }

  close(): void {
    closeSync(this.fd);
  }
}
