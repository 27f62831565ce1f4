/**
 * Node.js cannot wait on a device, so one thread of its pool waits on all of them together.
 *
 * Rejected: epoll. v4l2loopback joins a wait queue only when it has no frame ready, and epoll asks once.
 */
import { readSync, writeSync } from 'node:fs';
import { CONSTANTS as C } from './abi.js';
import { checked, libc, offLoop } from './libc.js';
import { LAYOUTS } from './struct.js';

/** Bounds how long the wait can hold up a process that exits with a device still open. */
const WAIT_MS = 500;
const ONE = Buffer.of(1, 0, 0, 0, 0, 0, 0, 0);

interface Watcher {
  fd: number;
  events: number;
  ready: () => void;
}

const watchers = new Set<Watcher>();
/** Ends the present wait, so that the next has the right devices. */
let bell: number | undefined;
let waiting = false;

/**
 * Calls `ready` for as long as `fd` has any of `events`, or an error. Call the returned function
 * before closing `fd`.
 */
export function watch(fd: number, events: number, ready: () => void): () => void {
  const ring = (bell ??= checked(libc.eventfd(0, C.EFD_CLOEXEC), 'eventfd'));
  const watcher = { fd, events, ready };
  watchers.add(watcher);
  writeSync(ring, ONE);
  if (!waiting) void wait({ fd: ring, events: C.POLLIN, ready: () => readSync(ring, Buffer.alloc(8)) });
  return () => void (watchers.delete(watcher) && writeSync(ring, ONE));
}

async function wait(bellWatcher: Watcher): Promise<void> {
  const { size, fields } = LAYOUTS.pollfd;
  waiting = true;
  while (watchers.size > 0) {
    const polled = [bellWatcher, ...watchers];
    const list = Buffer.alloc(polled.length * size);
    polled.forEach(({ fd, events }, index) => {
      list.writeInt32LE(fd, index * size + fields.fd);
      list.writeInt16LE(events, index * size + fields.events);
    });
    await offLoop(libc.poll, [list, polled.length, WAIT_MS]);
    polled.forEach((watcher, index) => {
      const wanted = watcher === bellWatcher || watchers.has(watcher);
      if (wanted && list.readInt16LE(index * size + fields.revents) !== 0) watcher.ready();
    });
  }
  waiting = false;
}
