// Node.js cannot wait on a device, so one thread of its pool waits on all of them together.
import { CONSTANTS as C } from './abi.js';
import { checked, libc, offLoop } from './libc.js';
import { LAYOUTS, Struct } from './struct.js';

/** Bounds how long the wait outlives the last watcher, and so delays the process's exit. */
const WAIT_MS = 200;
const MOST_EVENTS = 16;

const watchers = new Map<number, () => void>();
let nextId = 1;
let set: number | undefined;
let waiting = false;

/**
 * Calls `ready` for as long as `fd` has any of `events`, or an error. Call the returned function
 * before closing `fd`.
 */
export function watch(fd: number, events: number, ready: () => void): () => void {
  const epoll = (set ??= checked(libc.epollCreate(C.EPOLL_CLOEXEC), 'epoll_create1'));
  const id = nextId++;
  const { bytes } = new Struct('epoll_event', { events, data: id });
  checked(libc.epollControl(epoll, C.EPOLL_CTL_ADD, fd, bytes), 'epoll_ctl');
  watchers.set(id, ready);
  if (!waiting) void wait(epoll);
  return () => {
    if (watchers.delete(id)) libc.epollControl(epoll, C.EPOLL_CTL_DEL, fd, bytes);
  };
}

async function wait(epoll: number): Promise<void> {
  const { size, fields } = LAYOUTS.epoll_event;
  const events = Buffer.alloc(MOST_EVENTS * size);
  waiting = true;
  while (watchers.size > 0) {
    const count = await offLoop(libc.epollWait, [epoll, events, MOST_EVENTS, WAIT_MS]);
    for (let index = 0; index < count; index++)
      watchers.get(events.readUInt32LE(index * size + fields.data))?.();
  }
  waiting = false;
}
