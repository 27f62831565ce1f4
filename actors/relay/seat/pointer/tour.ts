// Leads the host's pointer through some steps, and notes what changes in each feed meanwhile.
import type { Observable } from 'rxjs';
import { asBuffer } from '../../../../media/bytes.js';
import { pause, type Clock } from '../../../../model/clock.js';
import { FarcamError } from '../../../../model/errors.js';
import { areaBy, LENGTH, type Area, type Point } from '../../../../model/pointer/area.js';
import { backgroundOf, changesBetween, CLEAR_CHANGE, type Grey } from '../../../../model/pointer/changes.js';
import type { Feed } from '../../../../model/seat.js';
import type { Patch } from './track.js';

/** A step also lasts for two frames, so that one of them shows all of it. */
const STEP_US = 60_000;
const STEP_FRAMES = 2;
const POLL_MS = 5;
/** The longest time from a report to the frame that shows it. */
const MAX_DELAY_US = 700_000;
const SILENCE_US = 3_000_000;
/** A cursor's height in a feed's pixels, from a small one scaled down to a large one on a dense display. */
const CURSOR_PX = { least: 5, most: 100 };
/** Beyond this, a frame shows a film or a page that scrolls, and searching it all would take too long. */
const MAX_PATCHES = 24;

export type Motion = { kind: 'point' | 'move' } & Point;

/** The host, as a tour reaches it. */
export interface Rig {
  clock: Clock;
  frames$: Observable<{ source: string; data: Uint8Array }>;
  decode(jpeg: Uint8Array): Promise<Grey>;
  /** Throws if the host cannot be reached. */
  play(motion: Motion): void;
  signal: AbortSignal;
}

export interface Watched {
  background: Grey;
  patches: Patch[];
}

export interface Toured {
  feeds: Map<Feed, Watched>;
  /** For how many steps it went on watching after the last. */
  tail: number;
}

export const screenName = (feed: Feed): string => `Screen ${feed.at(-1)}`;

const mayBeCursor = ({ width, height }: Area): boolean =>
  height >= CURSOR_PX.least && Math.max(width, height) <= CURSOR_PX.most;

/** A patch that stays or comes back is kept once. */
async function watch(rig: Rig, jpegs: Uint8Array[]): Promise<Watched> {
  const sample = (share: number) => rig.decode(jpegs[Math.floor(share * jpegs.length)]!);
  const background = backgroundOf(...(await Promise.all([sample(0), sample(0.4), sample(0.75)])));
  const patches = new Map<string, Patch>();
  for (const [step, jpeg] of jpegs.entries()) {
    rig.signal.throwIfAborted();
    // A feed that the pointer is not on often stands still.
    if (step > 0 && asBuffer(jpeg).equals(jpegs[step - 1]!)) continue;
    const grey = await rig.decode(jpeg);
    const changes = changesBetween(background, grey);
    // A highlight under the cursor joins its patch, but is seldom as strong.
    if (!changes.every(mayBeCursor)) changes.push(...changesBetween(background, grey, 2 * CLEAR_CHANGE));
    const keyOf = ({ x, y, width, height }: Area): string => [x, y, width, height].join();
    const fresh = changes.filter((area) => mayBeCursor(area) && !patches.has(keyOf(area)));
    for (const area of fresh.slice(0, MAX_PATCHES)) patches.set(keyOf(area), { ...area, step });
  }
  return { background, patches: [...patches.values()] };
}

/** `lag` is the feeds' delay in steps, once that is known. */
export async function tour(rig: Rig, feeds: readonly Feed[], steps: Motion[], lag?: number): Promise<Toured> {
  const { clock, signal } = rig;
  const films = new Map<Feed, { kept: Uint8Array[]; fresh: number; latest: Uint8Array }>(
    feeds.map((feed) => [feed, { kept: [], fresh: 0, latest: new Uint8Array() }]),
  );
  const filming = rig.frames$.subscribe(({ source, data }) => {
    const film = films.get(source as Feed);
    // A capture device may reuse its buffer.
    if (film) Object.assign(film, { fresh: film.fresh + 1, latest: new Uint8Array(data) });
  });
  async function film(): Promise<void> {
    const startUs = clock.nowUs();
    for (const each of films.values()) each.fresh = 0;
    const behind = () => feeds.find((feed) => films.get(feed)!.fresh < STEP_FRAMES);
    while (behind() || clock.nowUs() - startUs < STEP_US) {
      const late = behind();
      if (late && clock.nowUs() - startUs > SILENCE_US)
        throw new FarcamError(`${screenName(late)} has stopped giving pictures.`);
      await pause(clock, POLL_MS, signal);
    }
    for (const each of films.values()) each.kept.push(each.latest);
  }

  let tail = 0;
  try {
    for (const motion of steps) {
      rig.play(motion);
      await film();
    }
    const endUs = clock.nowUs() + MAX_DELAY_US;
    for (; lag === undefined ? clock.nowUs() < endUs : tail <= lag; tail++) await film();
  } finally {
    filming.unsubscribe();
  }
  const watched = [...films].map(async ([feed, { kept }]) => [feed, await watch(rig, kept)] as const);
  return { feeds: new Map(await Promise.all(watched)), tail };
}

/**
 * One place in each cell of a grid over `area`, row by row and back again. They are irregular, so that no run of them is
 * a shifted copy of another, and keep clear of the edges, where a cursor is cut off and corners start things.
 */
export function placesIn(area: Area, columns: number, rows: number): Point[] {
  const inner = areaBy((axis) => [area[axis] + 0.03 * area[LENGTH[axis]], 0.9 * area[LENGTH[axis]]]);
  let seed = 31 * columns + rows;
  const scatter = (): number => (seed = (seed * 48_271) % 0x7fffffff) / 0x7fffffff;
  return Array.from({ length: columns * rows }, (_, at) => {
    const row = Math.floor(at / columns);
    const column = row % 2 ? columns - 1 - (at % columns) : at % columns;
    return {
      x: inner.x + (inner.width * (column + scatter())) / columns,
      y: inner.y + (inner.height * (row + scatter())) / rows,
    };
  });
}
