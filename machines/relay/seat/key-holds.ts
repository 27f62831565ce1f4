/**
 * Goal: a host repeats an ordinary key only while its user is heard to hold it, and gets the user's own repeats
 * for any time in which the link hid that.
 *
 * The stream is in order, so each message shows that the keys were still down at its stamp.
 *
 * Limits: a key that is let go just as the link stalls, after it has counted as held, stays down for up to
 * `HELD_SLACK_US` more.
 *
 * Rejected: a tap for each repeat, always. It is exact, but nothing could then be held, as Space is to talk.
 */
import { USAGE_BY_NAME } from '../../../model/input/keys.js';

/** No host repeats a key sooner than 225 ms after its press. */
const TAP_US = 200_000;
/** A key that is heard to be down for this long counts as held. The rest of `TAP_US` is for the word to arrive. */
const HELD_US = 150_000;
/** How much longer a held key stays down than it has been heard to be. */
export const HELD_SLACK_US = 100_000;
/** A hold at the host may lag the user's by about one repeat. Beyond that, the user's own repeats take over. */
const BEHIND_US = 35_000;
/** Programs use it as a button, to talk or to pan, so after a stall it is held again and not tapped. */
const SPACE = USAGE_BY_NAME.get('Space');

interface Hold {
  /** Of its latest press: the user's stamp, and when the host got it. */
  stampUs: number;
  pressedUs: number;
  /** When it was let go at the host, while its user may still hold it. */
  letGoUs?: number;
  /** Whether the user's own repeats have taken over from the host's. */
  tapped: boolean;
}

export class KeyHolds {
  private readonly holds = new Map<number, Hold>();

  get anyDown(): boolean {
    return this.down().length > 0;
  }

  /** Whether the host is to get a new press. `late` is whether this one was held up. */
  press(code: number, stampUs: number, nowUs: number, late: boolean): boolean {
    const hold = this.holds.get(code);
    if (hold && !needsPress(hold, stampUs, nowUs, code === SPACE && !late)) return false;
    this.holds.set(code, { stampUs, pressedUs: nowUs, tapped: hold !== undefined });
    return true;
  }

  release(code: number): void {
    this.holds.delete(code);
  }

  clear(): void {
    this.holds.clear();
  }

  /** When the next key must be let go, if they are all known to be held until the stamp `heardUs`. */
  deadlineUs(heardUs: number): number {
    return Math.min(...this.down().map(([, hold]) => deadlineOf(hold, heardUs)));
  }

  /** Lets go of the keys whose deadline has come, and returns them. */
  expire(heardUs: number, nowUs: number): number[] {
    const due = this.down().filter(([, hold]) => deadlineOf(hold, heardUs) <= nowUs);
    for (const [, hold] of due) hold.letGoUs = nowUs;
    return due.map(([code]) => code);
  }

  private down(): [number, Hold][] {
    return [...this.holds].filter(([, { letGoUs }]) => letGoUs === undefined);
  }
}

/** Whether a repeat of the user's own is one that the host has not made by itself, and will not. */
function needsPress(hold: Hold, stampUs: number, nowUs: number, staysDown: boolean): boolean {
  const down = hold.letGoUs === undefined;
  if (down && staysDown) return false;
  const behindUs = stampUs - hold.stampUs - ((hold.letGoUs ?? nowUs) - hold.pressedUs);
  return hold.tapped || behindUs > (down ? BEHIND_US : 0);
}

function deadlineOf({ stampUs, pressedUs }: Hold, heardUs: number): number {
  const heldUs = heardUs - stampUs;
  return pressedUs + (heldUs < HELD_US ? TAP_US : heldUs + HELD_SLACK_US);
}
