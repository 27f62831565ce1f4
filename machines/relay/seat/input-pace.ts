// How closely inputs may follow each other at the host. Those that were held up come all at once, and must still mean the same.
import { USAGE_BY_NAME } from '../../../model/input/keys.js';
import type { Input } from '../../../model/seat.js';

/** The most that is kept of each pause between late presses. Slower programs miss keys that come faster. */
const PRESS_GAP_US = 8000;
/** Longer than a double click on Windows, macOS and the Linux desktops, as they come. */
const DOUBLE_CLICK_US = 550_000;
/** Clicks further apart than this share of the screen are no double click, however quick. */
const DOUBLE_CLICK_REACH = 0.01;
/** macOS ignores a briefer press of Caps Lock. */
export const CAPS_LOCK_US = 100_000;
const CAPS_LOCK = USAGE_BY_NAME.get('CapsLock');

interface Played {
  stampUs: number;
  playedUs: number;
}

const NEVER: Played = { stampUs: -Infinity, playedUs: -Infinity };

/** As far after `before` as the user had it, up to `mostUs`. */
const spaced = (before: Played, stampUs: number, mostUs: number): number =>
  before.playedUs + Math.min(stampUs - before.stampUs, mostUs);

export class InputPace {
  private press = NEVER;
  private click = { ...NEVER, code: -1, x: 0, y: 0 };
  private capsLockUs = -Infinity;
  private place = { x: 0, y: 0 };

  /** The earliest time for this input. */
  dueUs(input: Input, stampUs: number, late: boolean): number {
    if (!('down' in input)) return -Infinity;
    if (input.kind === 'key' && input.code === CAPS_LOCK && !input.down)
      return this.capsLockUs + CAPS_LOCK_US;
    if (!late) return -Infinity;
    const { click, place } = this;
    const near = Math.hypot(place.x - click.x, place.y - click.y) < DOUBLE_CLICK_REACH;
    const again = input.kind === 'button' && input.down && input.code === click.code && near;
    return Math.max(
      spaced(this.press, stampUs, PRESS_GAP_US),
      again ? spaced(click, stampUs, DOUBLE_CLICK_US) : -Infinity,
    );
  }

  played(input: Input, stampUs: number, playedUs: number): void {
    if (input.kind === 'point') this.place = input;
    if (!('down' in input)) return;
    this.press = { stampUs, playedUs };
    if (input.down && input.kind === 'button')
      this.click = { ...this.place, stampUs, playedUs, code: input.code };
    if (input.down && input.kind === 'key' && input.code === CAPS_LOCK) this.capsLockUs = playedUs;
  }
}
