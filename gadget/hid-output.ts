import { closeSync, constants, openSync } from 'node:fs';
import { concatBytes } from '../media/bytes.js';
import { loadPipeTuning } from '../media/fifo.js';
import { attempt, FarcamError } from '../model/errors.js';
import type { Size } from '../model/media.js';
import type { WriteResult } from '../model/ports.js';
import type { HidDevice, HidOutput } from '../model/seat.js';
import { ABSOLUTE, MICE, RELATIVE, REPORT_BYTES } from './hid-reports.js';
import { readCapsLock } from './host-lights.js';
import { MouseRouter } from './mouse-router.js';
import { PipeOutput } from './pipe-output.js';
import type { Gadget } from './usb/gadget.js';
import type { HidNode } from './usb/hid-node.js';

/**
 * The gadget's keyboard and mice. A gadget that an older Farcam built, and that is still up, has both mice
 * in one function, `hid.pointer`, which takes the pointer's reports as they are.
 */
export class GadgetHid implements HidOutput {
  private readonly nodes = new Map<string, HidNode>();
  private router: MouseRouter | undefined;
  private mice = '';
  private lit: boolean | undefined;

  constructor(
    private readonly gadget: Gadget,
    private readonly screen: Size,
  ) {}

  get capsLock(): boolean | undefined {
    return (this.lit = this.nodes.get('keyboard')?.readCapsLock() ?? this.lit);
  }

  async open(): Promise<void> {
    const { gadget, nodes } = this;
    const { HidNode } = await import('./usb/hid-node.js');
    await this.close();
    const mice = MICE.filter((mouse) => gadget.functions.includes(`hid.${mouse}`));
    for (const name of ['keyboard', ...(mice.length > 0 ? mice : ['pointer'])])
      nodes.set(name, new HidNode(gadget.requireFunction(`hid.${name}`)));
    // The same mice keep their router, which knows the buttons that are still to be released.
    if (mice.join() !== this.mice)
      this.router = mice.length > 0 ? new MouseRouter(mice, this.screen) : undefined;
    this.mice = mice.join();
    for (const id of [RELATIVE, ABSOLUTE])
      nodes.get('pointer')?.answerWith(new Uint8Array(REPORT_BYTES).fill(id, 0, 1), id);
  }

  write(device: HidDevice, report: Uint8Array): WriteResult {
    const { router } = this;
    if (device === 'keyboard') return this.type(report);
    if (!router) return this.node(device).write(report);
    const result = router.route(report, (mouse, routed) => this.node(mouse).write(routed));
    for (const mouse of MICE) this.nodes.get(mouse)?.answerWith(router.resting(mouse));
    return result;
  }

  close(): Promise<void> {
    for (const node of this.nodes.values()) node.close();
    this.nodes.clear();
    return Promise.resolve();
  }

  private type(report: Uint8Array): WriteResult {
    const node = this.node('keyboard');
    node.answerWith(report);
    const result = node.write(report);
    if (result !== 'no-reader') return result;
    // The light was that of a host which has gone.
    node.readCapsLock();
    this.lit = undefined;
    return result;
  }

  private node(name: string): HidNode {
    const node = this.nodes.get(name);
    if (!node) throw new FarcamError('The USB keyboard and mouse are not open.');
    return node;
  }
}

/**
 * Each report follows a byte that is 0 for the keyboard and 1 for the pointer. If `PATH.lights` exists, as a FIFO or
 * a file that grows, the host's lights are read from it.
 */
export function pipeHid(path: string): HidOutput {
  let pipe: PipeOutput | undefined;
  let lights: number | undefined;
  let lit: boolean | undefined;
  return {
    async open() {
      lights ??= attempt(() => openSync(`${path}.lights`, constants.O_RDONLY | constants.O_NONBLOCK));
      // Like a USB host, the reader gets each report only after it has taken the one before.
      await (pipe ??= new PipeOutput(path, await loadPipeTuning(), 1)).open();
    },
    get capsLock() {
      return lights === undefined ? lit : (lit = readCapsLock(lights) ?? lit);
    },
    write: (device, report) =>
      pipe?.write(concatBytes([Uint8Array.of(device === 'keyboard' ? 0 : 1), report])) ?? 'no-reader',
    async close() {
      if (lights !== undefined) closeSync(lights);
      lights = undefined;
      await pipe?.close();
    },
  };
}
