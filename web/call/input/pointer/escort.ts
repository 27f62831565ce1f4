/**
 * Goal: on a monitor that only relative motion reaches, no click lands on the monitor beside it.
 *
 * The host's acceleration is unknown, so counting cannot tell where the pointer is. It can tell how far from the shared
 * edge it is at least, and seeing the cursor move renews that. When nothing is left of it, the pointer is nudged once it
 * rests. If the picture does not show that, it has left, and is brought back.
 *
 * Limits: the cursor cannot be seen over a film. Only the edge that it came in by is watched.
 */
import { createActor } from 'xstate';
import type { Clock } from '../../../../model/clock.js';
import { ACROSS, AXES, endOf, LENGTH, pixelsOf, pointOn } from '../../../../model/pointer/area.js';
import type { Area, Point } from '../../../../model/pointer/area.js';
import { axisOf, PUSH_COUNTS, type Crossing } from '../../../../model/pointer/arrangement.js';
import { changesBetween, type Grey } from '../../../../model/pointer/changes.js';
import { escortMachine, LAG_MS } from './escort-machine.js';

/** How far one count moves the pointer, in ratios of the screen: from a slow one on 4K to a fast one on a small monitor. */
const GAIN = { least: 0.25 / 3840, most: 4 / 1024 };
const NUDGE_COUNTS = 8;
/** How long a place that changed by itself is not looked at. */
const RESTLESS_MS = 10_000;
/** A moving cursor changes the picture at least this often. A caret or a clock does not. */
const MOVING_MS = 300;
/** A cursor's sides in the pixels that are looked at. A caret is thinner. */
const CURSOR_PX = { least: 3, most: 120 };

export interface Escorted {
  clock: Clock;
  look: () => Grey | undefined;
  /** The screen in the frame, in ratios. */
  picture: Area;
  move(counts: Point): void;
  /** The pointer is on the screen again: where it was, or at the edge after `lost`. */
  settled(outcome: 'found' | 'lost'): void;
}

const touches = (a: Area, b: Area): boolean =>
  AXES.every((axis) => a[axis] <= endOf(b, axis) + 4 && b[axis] <= endOf(a, axis) + 4);

const mayBeCursor = ({ width, height }: Area): boolean =>
  Math.min(width, height) >= CURSOR_PX.least && Math.max(width, height) <= CURSOR_PX.most;

/** It begins with a pointer that has just been pushed over `crossing`. */
export class Escort {
  private readonly actor;
  /** The least distance from the shared edge, in ratios of the screen. */
  private depth = PUSH_COUNTS * GAIN.least;
  /** Lately sent, with the counts that went towards that edge. */
  private motions: { atMs: number; back: number }[] = [];
  private restless: { atMs: number; area: Area }[] = [];
  private before: Grey | undefined;
  private seen = { atMs: -Infinity, patches: [] as Area[] };

  constructor(
    private readonly crossing: Crossing,
    private readonly host: Escorted,
  ) {
    const actor = (this.actor = createActor(escortMachine, { clock: host.clock }));
    // Along the edge, so that a nudge cannot cross it.
    actor.on('nudge', ({ sign }) => this.note(pointOn(ACROSS[axisOf(crossing)], -sign * NUDGE_COUNTS, 0)));
    actor.on('found', () => host.settled('found'));
    actor.on('lost', () => {
      this.depth = PUSH_COUNTS * GAIN.least;
      host.settled('lost');
    });
    actor.start();
    this.motions.push({ atMs: this.nowMs, back: 0 });
  }

  get sure(): boolean {
    return this.actor.getSnapshot().matches('here');
  }

  move(counts: Point): void {
    const inward = this.note(counts);
    // Once the pointer may have left, counts no longer raise the depth, since it may be anywhere on the other monitor.
    if (this.depth > 0) this.depth += inward * (inward > 0 ? GAIN.least : GAIN.most);
    if (this.depth <= 0) this.actor.send({ type: 'IN_DOUBT' });
  }

  /** Call it often. A drag may go on to the other monitor, and is never disturbed. */
  update(dragging: boolean): void {
    const { before, nowMs } = this;
    const grey = (this.before = this.host.look());
    this.motions = this.motions.filter(({ atMs }) => nowMs - atMs < LAG_MS);
    this.restless = this.restless.filter(({ atMs }) => nowMs - atMs < RESTLESS_MS);
    if (dragging && this.depth <= 0) this.actor.send({ type: 'IN_DOUBT' });
    if (!grey || grey === before || grey.data.length !== before?.data.length) return;
    const changes = changesBetween(before, grey);
    const checking = this.actor.getSnapshot().matches({ doubtful: 'checking' });
    if (this.motions.length === 0 && !checking) return this.noteRestless(changes);
    const calm = (patch: Area): boolean => !this.restless.some(({ area }) => touches(area, patch));
    const patches = changes.filter((patch) => mayBeCursor(patch) && calm(patch));
    if (patches.length === 0) return;
    const earlier = nowMs - this.seen.atMs < MOVING_MS ? this.seen.patches : [];
    this.seen = { atMs: nowMs, patches };
    if (checking) this.reckon(Math.max(GAIN.least, this.depthOf(patches, grey)));
    else if (earlier.length > 0) {
      const unseen = this.motions.reduce((sum, { back }) => sum + back, 0);
      this.reckon(this.depthOf([...earlier, ...patches], grey) - unseen * GAIN.most);
    }
  }

  close(): void {
    this.actor.stop();
  }

  private get nowMs(): number {
    return this.host.clock.nowUs() / 1000;
  }

  /** Sends a motion, and returns its counts away from the shared edge. */
  private note(counts: Point): number {
    const axis = axisOf(this.crossing);
    const inward = Math.sign(this.crossing.push[axis]) * counts[axis];
    this.motions.push({ atMs: this.nowMs, back: Math.max(0, -inward) });
    this.host.move(counts);
    return inward;
  }

  private noteRestless(changes: Area[]): void {
    const { seen, nowMs } = this;
    const replaced = ({ area }: { area: Area }): boolean =>
      changes.some((change) =>
        AXES.every((on) => change[on] <= area[on] && endOf(change, on) >= endOf(area, on)),
      );
    this.restless = [
      ...this.restless.filter((each) => !replaced(each)),
      ...changes.map((area) => ({ atMs: nowMs, area })),
    ];
    // What was taken for the cursor goes on moving without it.
    if (
      nowMs - seen.atMs < 2 * LAG_MS &&
      seen.patches.some((patch) => changes.some((each) => touches(each, patch)))
    ) {
      this.seen = { atMs: -Infinity, patches: [] };
      if (this.depth > 0) this.reckon(0);
    }
  }

  private depthOf(patches: Area[], grey: Grey): number {
    const axis = axisOf(this.crossing);
    const screen = pixelsOf(this.host.picture, grey);
    const distance = (patch: Area): number =>
      this.crossing.push[axis] > 0 ? patch[axis] - screen[axis] : endOf(screen, axis) - endOf(patch, axis);
    return Math.min(...patches.map(distance)) / screen[LENGTH[axis]];
  }

  private reckon(depth: number): void {
    this.depth = depth;
    if (depth > 0 !== this.sure) this.actor.send({ type: depth > 0 ? 'SURE' : 'IN_DOUBT' });
  }
}
