import { constants, openSync, statSync } from 'node:fs';
import { codeOf, DeviceMissingError, messageOf, UsageError } from '../model/errors.js';

export function requireFifo(path: string): void {
  let isFifo: boolean;
  try {
    isFifo = statSync(path).isFIFO();
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw new UsageError(`Cannot use the pipe ${path}: ${messageOf(error)}.`);
    throw new DeviceMissingError(`The pipe ${path} does not exist. Make it with mkfifo.`);
  }
  if (!isFifo)
    throw new UsageError(`${path} is not a named pipe. Choose another path, and make it with mkfifo.`);
}

/** Never waits for the other end. For writing, it throws ENXIO while there is no reader. */
export const openFifo = (path: string, access: 'read' | 'write'): number =>
  openSync(path, constants.O_NONBLOCK | (access === 'read' ? constants.O_RDONLY : constants.O_WRONLY));

export type PipeTuning = typeof import('./linux/pipes.js');

/** Undefined away from Linux, where pipes work as they are. */
export const loadPipeTuning = (): Promise<PipeTuning | undefined> =>
  import('./linux/pipes.js').catch(() => undefined);
