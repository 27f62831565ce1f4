// A keyboard or mouse of this computer, taken from everything else on it while it is open.
import { closeSync, constants, openSync, readSync } from 'node:fs';
import koffi from 'koffi';
import { Observable } from 'rxjs';
import { codeOf, DeviceMissingError, messageOf } from '../../model/errors.js';
import { USAGE_BY_LINUX_CODE } from '../../model/input/keys.js';
import type { Input } from '../../model/seat.js';
import { CONSTANTS as C } from './abi.js';
import { checked, libc } from './libc.js';
import { watch } from './watch.js';

const EVIOCGRAB = 0x40044590;
const EV_SYN = 0;
const EV_KEY = 1;
const EV_REL = 2;
const SYN_DROPPED = 3;
const BTN_LEFT = 0x110;
const REL_X = 0;
const REL_Y = 1;
const REL_HWHEEL = 6;
const REL_WHEEL = 8;
/** Each event is two longs of time, and then its type, code and value. */
const TIME_BYTES = 2 * koffi.sizeof('long');
const EVENT_BYTES = TIME_BYTES + 8;

function parser(deliver: (input: Input) => void): (type: number, code: number, value: number) => void {
  let moved = new Map<number, number>();
  return (type, code, value) => {
    const usage = USAGE_BY_LINUX_CODE.get(code);
    // A value of 2 is the key's own repeat.
    if (type === EV_KEY && usage) deliver({ kind: 'key', code: usage, down: value > 0 });
    if (type === EV_KEY && code >= BTN_LEFT && code < BTN_LEFT + 5)
      deliver({ kind: 'button', code: code - BTN_LEFT, down: value > 0 });
    if (type === EV_REL) moved.set(code, (moved.get(code) ?? 0) + value);
    if (type !== EV_SYN) return;
    const [x = 0, y = 0, across = 0, up = 0] = [REL_X, REL_Y, REL_HWHEEL, REL_WHEEL].map((axis) =>
      moved.get(axis),
    );
    moved = new Map();
    // The kernel has lost events, among which a release may have been.
    if (code === SYN_DROPPED) deliver({ kind: 'release' });
    if (x || y) deliver({ kind: 'move', x, y });
    if (across || up) deliver({ kind: 'wheel', x: across, y: -up });
  };
}

export const inputFrom = (path: string): Observable<Input> =>
  new Observable((subscriber) => {
    const fail = (error: unknown) =>
      subscriber.error(
        new DeviceMissingError(
          `Cannot use ${path}: ${messageOf(error)}. It must be one of /dev/input/event*, and needs the group "input".`,
        ),
      );
    const bytes = Buffer.alloc(64 * EVENT_BYTES);
    const parse = parser((input) => subscriber.next(input));
    const read = (fd: number): void => {
      try {
        for (let at = TIME_BYTES, length = readSync(fd, bytes); at < length; at += EVENT_BYTES)
          parse(bytes.readUInt16LE(at), bytes.readUInt16LE(at + 2), bytes.readInt32LE(at + 4));
      } catch (error) {
        if (codeOf(error) !== 'EAGAIN') fail(error);
      }
    };
    try {
      const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
      let unwatch = (): void => {};
      subscriber.add(() => (unwatch(), closeSync(fd)));
      // Any argument but null takes the device.
      checked(libc.ioctl(fd, EVIOCGRAB, bytes), 'grab');
      unwatch = watch(fd, C.POLLIN, () => read(fd));
    } catch (error) {
      fail(error);
    }
  });
