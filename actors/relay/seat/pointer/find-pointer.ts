/**
 * Goal: work out the monitors' arrangement by moving the host's pointer, without a click, and watching the feeds.
 *
 * 1. An absolute pointer tours its whole range. Each feed that shows it gives its monitor's place in that range.
 * 2. If the range is one monitor, the pointer is pushed over each edge by relative motion, to find the other feeds.
 * 3. It tours again from there, which tells a host whose range follows the pointer to its monitor.
 *
 * Limits: the feeds must show the cursor, and a monitor that only relative motion reaches must touch the first.
 */
import { FarcamError } from '../../../../model/errors.js';
import { ACROSS, areaBy, AXES, endOf, isNear, LENGTH } from '../../../../model/pointer/area.js';
import { pixelsOf, pointOn, shareOf, WHOLE } from '../../../../model/pointer/area.js';
import type { Area, Axis, Point } from '../../../../model/pointer/area.js';
import { faultOf, MONITOR_OF, PUSH_COUNTS } from '../../../../model/pointer/arrangement.js';
import type { Arrangement, Monitors } from '../../../../model/pointer/arrangement.js';
import type { Feed } from '../../../../model/seat.js';
import { measure, type Measured, type Seen } from './measure.js';
import { placesIn, screenName, tour, type Motion, type Rig, type Watched } from './tour.js';
import { alike, marcherOf, trackOf, trackThrough } from './track.js';

/** With fewer sightings on a monitor, the pointer tours that one again. */
const ENOUGH_SIGHTINGS = 12;
/** Where along an edge the pointer is pushed. Monitors need not be level. */
const ALONG = [0.5, 0.15, 0.85];
const PUSHES = 4;
/** A monitor that is this near to the whole range, in ratios, is the whole range. */
const WHOLE_WITHIN = 0.01;

interface Edge {
  axis: Axis;
  sign: number;
  along: number;
}

/** A feed that the pointer was pushed into. */
interface Entered extends Edge {
  picture: Area;
  /** Where along its own edge the pointer came in, in ratios. */
  at: number;
}

const pointAt = (place: Point): Motion => ({ kind: 'point', ...place });

const pushOver = ({ axis, sign, along }: Edge): Motion[] => [
  pointAt(pointOn(axis, Number(sign > 0), along)),
  ...Array<Motion>(PUSHES).fill({ kind: 'move', ...pointOn(axis, (sign * PUSH_COUNTS) / 2, 0) }),
];

class Search {
  private readonly seen = new Map<Feed, Seen>();
  private readonly entered = new Map<Feed, Entered>();
  /** What each feed did during the first tour. */
  private usual = new Map<Feed, Watched>();

  /** `fits` has each feed that gives pictures, with the ratios of its frame that the relay has not blacked out. */
  constructor(
    private readonly rig: Rig,
    private readonly fits: ReadonlyMap<Feed, Area>,
  ) {}

  async run(): Promise<Arrangement> {
    await this.look(this.missing, placesIn(WHOLE, 6, 4));
    if (this.missing.length > 0 && this.measured().every(({ span }) => isNear(span, WHOLE, WHOLE_WITHIN)))
      for (const along of ALONG) if (this.missing.length > 0) await this.push(along);
    // A small monitor of a large desktop may have had too few places.
    if (this.missing.length > 0 && this.entered.size === 0)
      await this.look(this.missing, placesIn(WHOLE, 9, 6));
    if (this.missing.length > 0)
      throw new FarcamError(
        `The pointer was not found on ${this.missing.map(screenName).join(' or ')}. The host must be awake and show its cursor there, or the monitors be arranged by hand.`,
      );
    const arrangement = this.entered.size > 0 ? await this.confined() : await this.spanning();
    const fault = faultOf(arrangement);
    if (fault) throw new FarcamError(fault);
    return arrangement;
  }

  private get missing(): Feed[] {
    return [...this.fits.keys()].filter((feed) => !this.seen.has(feed) && !this.entered.has(feed));
  }

  private get lag(): number | undefined {
    const lags = [...this.seen.values()].map(({ track }) => track.lag + 2);
    return lags.length > 0 ? Math.max(...lags) : undefined;
  }

  private measured(): (Measured & Seen & { feed: Feed })[] {
    const measures = measure([...this.seen.values()]);
    return [...this.seen].map(([feed, seen], at) => ({ feed, ...seen, ...measures[at]! }));
  }

  /** Tours `places`, and adds what these feeds show to what they have shown before. */
  private async look(feeds: Feed[], places: Point[]): Promise<void> {
    const toured = await tour(this.rig, feeds, places.map(pointAt), this.lag);
    if (this.usual.size === 0) this.usual = toured.feeds;
    for (const [feed, { background, patches }] of toured.feeds) {
      let track = trackOf(patches, places, background, toured.tail);
      const before = this.seen.get(feed)?.track;
      if (!track) continue;
      if (before && alike(before.cursor, track.cursor))
        track = trackThrough([...before.sightings, ...track.sightings], track.lag);
      if (track.sightings.length >= (before?.sightings.length ?? 0))
        this.seen.set(feed, { track, background, fit: pixelsOf(this.fits.get(feed)!, background) });
    }
  }

  private async push(along: number): Promise<void> {
    const edges = AXES.flatMap((axis) => [1, -1].map((sign) => ({ axis, sign, along })));
    const toured = await tour(this.rig, this.missing, edges.flatMap(pushOver), this.lag);
    for (const [feed, { background, patches }] of toured.feeds) {
      const picture = pixelsOf(this.fits.get(feed)!, background);
      for (const edge of edges) {
        const { axis, sign } = edge;
        const patch = marcherOf(patches, axis, sign);
        // What marches without being pushed is text that scrolls, or a film.
        if (!patch || marcherOf(this.usual.get(feed)!.patches, axis, sign)) continue;
        const share = shareOf(patch, picture);
        if (sign * (share[axis] - 0.5) < 0)
          this.entered.set(feed, { ...edge, picture, at: share[ACROSS[axis]] });
      }
    }
  }

  private async spanning(): Promise<Arrangement> {
    const rough = this.measured().filter(({ track }) => track.sightings.length < ENOUGH_SIGHTINGS);
    if (rough.length > 0)
      await this.look(
        rough.map(({ feed }) => feed),
        rough.flatMap(({ span }) => placesIn(span, 4, 3)),
      );
    const measured = this.measured();
    // The desktop's own pixels are unknown. Those of the feed that is scaled down least stand for them.
    const { scale } = measured.map(({ track }) => track).sort((a, b) => b.scale.x - a.scale.x)[0]!;
    const desktop = { x: 0, y: 0, width: scale.x, height: scale.y };
    const monitors: Monitors = {};
    const pictures: Monitors = {};
    for (const { feed, span, picture, background } of measured) {
      monitors[MONITOR_OF[feed]] = pixelsOf(span, desktop);
      pictures[MONITOR_OF[feed]] = shareOf(picture, pixelsOf(WHOLE, background));
    }
    const covered = AXES.every(
      (axis) =>
        measured.some(({ span }) => span[axis] === 0) &&
        measured.some(({ span }) => endOf(span, axis) > 1 - 1e-9),
    );
    return { spread: 'all', monitors: covered ? monitors : { ...monitors, other: desktop }, pictures };
  }

  private async confined(): Promise<Arrangement> {
    const [main] = this.measured();
    const [[enteredFeed, entrance]] = [...this.entered] as [[Feed, Entered]];
    const name = main ? MONITOR_OF[main.feed] : 'other';
    const home = { ...(main ?? entrance).picture, x: 0, y: 0 };
    const monitors: Monitors = { [name]: home };
    for (const [feed, { axis, sign, along, at, picture }] of this.entered)
      monitors[MONITOR_OF[feed]] = areaBy((each) => {
        const length = picture[LENGTH[each]];
        if (each !== axis) return [along * home[LENGTH[each]] - at * length, length];
        return [sign > 0 ? home[LENGTH[each]] : -length, length];
      });

    const places = placesIn(WHOLE, 4, 3);
    const lead = pushOver(entrance);
    const toured = await tour(this.rig, [enteredFeed], [...lead, ...places.map(pointAt)], this.lag);
    const { patches, background } = toured.feeds.get(enteredFeed)!;
    const follows = trackOf(patches, places, background, lead.length + toured.tail) !== undefined;
    const pictures = main && { [name]: shareOf(main.picture, pixelsOf(WHOLE, main.background)) };
    return { spread: follows ? 'current' : name, monitors, pictures };
  }
}

/** Throws what went wrong, in words for the user. */
export const findPointer = (rig: Rig, fits: ReadonlyMap<Feed, Area>): Promise<Arrangement> =>
  new Search(rig, fits).run();
