import type { Size } from '../model/media.js';
import { clamp } from '../model/basics/numbers.js';
import type { WriteResult } from '../model/ports.js';
import { ABSOLUTE, FULL_SCALE, type Mouse } from './hid-reports.js';

type Pair = readonly [number, number];
const STILL: Pair = [0, 0];

export type MouseWriter = (mouse: Mouse, report: Uint8Array) => WriteResult;

function mouseReport(buttons: number, axes: Pair, wheels: Pair): Uint8Array {
  const report = Buffer.alloc(7);
  report.writeUInt8(buttons);
  axes.forEach((value, at) => report.writeInt16LE(Math.round(value), 1 + 2 * at));
  wheels.forEach((value, at) => report.writeInt8(value, 5 + at));
  return report;
}

/**
 * Shares the pointer's reports between the gadget's absolute and relative mouse.
 *
 * The mouse that moved last clicks and scrolls, since a host may join a button only to its own mouse's
 * motion. The mouse that pressed a button releases it. Where there is only one, it stands in for the other.
 */
export class MouseRouter {
  private readonly held = { absolute: 0, relative: 0 };
  private active: Mouse;
  /** The last absolute position, from 0 to FULL_SCALE. */
  private place: Pair = [FULL_SCALE / 2, FULL_SCALE / 2];

  /** `screen` is taken for the host's, to turn one kind of motion into the other. */
  constructor(
    private readonly mice: readonly Mouse[],
    private readonly screen: Size,
  ) {
    this.active = this.nearest('relative');
  }

  /** After `busy`, call it again with the same report. What was written is not repeated. */
  route(pointerReport: Uint8Array, write: MouseWriter): WriteResult {
    const { held } = this;
    const report = Buffer.from(pointerReport);
    const axes: Pair = [report.readInt16LE(2), report.readInt16LE(4)];
    const wheels: Pair = [report.readInt8(6), report.readInt8(7)];
    const points = report[0] === ABSOLUTE;
    const moves = points || axes.some(Boolean);
    const buttons = points ? held.absolute | held.relative : report.readUInt8(1);
    const mouse = moves ? this.nearest(points ? 'absolute' : 'relative') : this.active;
    const other = mouse === 'absolute' ? 'relative' : 'absolute';

    if (held[other] & ~buttons) {
      if (write(other, this.resting(other, held[other] & buttons)) === 'busy') return 'busy';
      held[other] &= buttons;
    }
    const own = buttons & ~held[other];
    // An unchanged position is not sent again, since it would pull back a pointer that somebody at the host has moved.
    if (mouse === 'absolute' && !moves && !wheels.some(Boolean) && own === held.absolute) return 'written';

    const place = points ? axes : mouse === 'absolute' ? this.movedBy(axes) : this.place;
    const motion = mouse === 'absolute' ? place : points ? this.stepTo(place) : axes;
    const result = write(mouse, mouseReport(own, motion, wheels));
    if (result === 'busy') return result;
    held[mouse] = own;
    this.active = mouse;
    this.place = place;
    return result;
  }

  /** A report of this mouse that moves nothing. */
  resting(mouse: Mouse, buttons = this.held[mouse]): Uint8Array {
    return mouseReport(buttons, mouse === 'absolute' ? this.place : STILL, STILL);
  }

  private nearest(wanted: Mouse): Mouse {
    return this.mice.includes(wanted) ? wanted : this.mice[0]!;
  }

  private movedBy([x, y]: Pair): Pair {
    const along = (from: number, counts: number, pixels: number): number =>
      clamp(from + (counts * FULL_SCALE) / pixels, 0, FULL_SCALE);
    return [along(this.place[0], x, this.screen.width), along(this.place[1], y, this.screen.height)];
  }

  private stepTo([x, y]: Pair): Pair {
    const along = (from: number, to: number, pixels: number): number =>
      Math.round((to * pixels) / FULL_SCALE) - Math.round((from * pixels) / FULL_SCALE);
    return [along(this.place[0], x, this.screen.width), along(this.place[1], y, this.screen.height)];
  }
}
