// A dwc2 controller sends from FIFOs of fixed sizes, and cannot start an endpoint whose packets fit none.
import { readFileSync } from 'node:fs';
import { attempt } from '../../model/errors.js';
import { attribute } from '../../config/sysfs.js';

const WORD_BYTES = 4;
const PACKET_SIZES = [1024, 2048, 3072];

/** The sizes in use, which only root may read. */
const fromDebugfs = (params: string): number[] =>
  [...attribute(params).matchAll(/^g_tx_fifo_size\[\d+\]\s*: (\d+)/gm)].map(([, words]) => Number(words));

/** The sizes that the board asks for. */
function fromDeviceTree(property: string): number[] {
  const cells = attempt(() => readFileSync(property)) ?? Buffer.alloc(0);
  return Array.from({ length: Math.floor(cells.length / 4) }, (_, at) => cells.readUInt32BE(4 * at));
}

/** The bytes of the controller's largest transmit FIFO. Undefined if it has no such limit, or does not say. */
export function largestFifo(controller: string, sysfs = '/sys'): number | undefined {
  const inUse = fromDebugfs(`${sysfs}/kernel/debug/usb/${controller}/params`);
  const asked = fromDeviceTree(`${sysfs}/class/udc/${controller}/device/of_node/g-tx-fifo-size`);
  return WORD_BYTES * Math.max(0, ...(inUse.length > 0 ? inUse : asked)) || undefined;
}

/** The largest packet size, up to the wanted one, that fits a FIFO of this size. */
export const fittingPacketBytes = (wanted: number, fifoBytes = Infinity): number =>
  PACKET_SIZES.findLast((bytes) => bytes <= Math.min(wanted, fifoBytes)) ?? PACKET_SIZES[0]!;
