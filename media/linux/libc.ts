import { closeSync, openSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import koffi, { type KoffiFunc } from 'koffi';
import { FarcamError } from '../../model/errors.js';
import { CONSTANTS as C, requestNumber, type Request } from './abi.js';
import { LAYOUTS } from './struct.js';

/** A failed system call. `code` is its errno by name. */
export class SystemError extends FarcamError {
  readonly code: string;

  constructor(what: string, errno: number) {
    const [code, description] = getSystemErrorMap().get(-errno) ?? [`errno ${errno}`, 'failed'];
    super(`${what}: ${description} (${code})`);
    this.code = code;
  }
}

/** Types a function of `library` from its C prototype. */
export const binder =
  (library: ReturnType<typeof koffi.load>) =>
  <Args extends unknown[], Result = number>(prototype: string) =>
    library.func(prototype) as KoffiFunc<(...args: Args) => Result>;

/** Runs a call that may block on the thread pool. `read` sees its result while errno still belongs to it. */
export function offLoop<Args extends unknown[]>(
  call: KoffiFunc<(...args: Args) => number>,
  args: Args,
  read: (result: number) => number = (result) => result,
): Promise<number> {
  return new Promise((resolve, reject) => {
    const done = (error: Error | null, result: number): void =>
      error ? reject(error) : resolve(read(result));
    (call.async as (...args: unknown[]) => void)(...args, done);
  });
}

// The process itself, so that any C library will do.
const bind = binder(koffi.load(null));

export const libc = {
  ioctl: bind<[number, number, Buffer]>('int ioctl(int fd, unsigned long request, void *argument)'),
  mmap: bind<[null, number, number, number, number, number], bigint>(
    'void *mmap(void *at, size_t length, int protection, int flags, int fd, long offset)',
  ),
  fcntl: bind<[number, number, number]>('int fcntl(int fd, int command, int value)'),
  write: bind<[number, Buffer, number]>('long write(int fd, void *data, size_t length)'),
  munmap: bind<[bigint, number]>('int munmap(void *at, size_t length)'),
  eventfd: bind<[number, number]>('int eventfd(unsigned int count, int flags)'),
  poll: bind<[Buffer, number, number]>('int poll(void *list, unsigned long length, int ms)'),
};

export function checked(result: number, what: string): number {
  if (result < 0) throw new SystemError(what, koffi.errno());
  return result;
}

/** Some kernel attributes report a short write. Node.js would write the rest, which replaces the value. */
export function writeOnce(path: string, value: string | Uint8Array): void {
  const fd = openSync(path, 'w');
  const bytes = Buffer.from(value);
  try {
    checked(libc.write(fd, bytes, bytes.length), path);
  } finally {
    closeSync(fd);
  }
}

type Argument = { bytes: Buffer };

export function ioctl<T extends Argument>(fd: number, request: Request, argument: T): T {
  checked(libc.ioctl(fd, requestNumber(LAYOUTS, request), argument.bytes), request);
  return argument;
}

/** False where the kernel answers `usual`, which is how it ends a list or says "not yet". */
export function tryIoctl(fd: number, request: Request, argument: Argument, ...usual: string[]): boolean {
  if (libc.ioctl(fd, requestNumber(LAYOUTS, request), argument.bytes) >= 0) return true;
  const errno = koffi.errno();
  if (usual.some((name) => koffi.os.errno[name] === errno)) return false;
  throw new SystemError(request, errno);
}

/** For requests that talk to the device, which takes a USB camera up to a second. */
export async function slowIoctl<T extends Argument>(fd: number, request: Request, argument: T): Promise<T> {
  const args: [number, number, Buffer] = [fd, requestNumber(LAYOUTS, request), argument.bytes];
  const errno = await offLoop(libc.ioctl, args, (result) => (result < 0 ? koffi.errno() : 0));
  if (errno !== 0) throw new SystemError(request, errno);
  return argument;
}

export interface Mapping {
  /** Must not be touched after `unmap`. */
  bytes: Buffer;
  unmap(): void;
}

export function mapShared(fd: number, offset: number, length: number): Mapping {
  const address = libc.mmap(null, length, C.PROT_READ | C.PROT_WRITE, C.MAP_SHARED, fd, offset);
  if (BigInt.asIntN(8 * koffi.sizeof('void *'), address) === -1n) checked(-1, 'mmap');
  return { bytes: Buffer.from(koffi.view(address, length)), unmap: () => void libc.munmap(address, length) };
}
