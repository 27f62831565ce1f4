// What is known of each feed's bars. It outlasts control, so that they are proved only once.
import type { Aim } from '../../../../model/pointer/arrangement.js';
import type { Feed } from '../../../../model/seat.js';
import { look } from '../../host/shown-screen.js';
import { BarWatch } from './bar-watch.js';

const watches = new Map<Feed | undefined, { key: string; watch: BarWatch }>();

export function barsOf(feed: Feed | undefined, { picture, measured }: Aim): BarWatch {
  const key = JSON.stringify([picture, measured]);
  if (watches.get(feed)?.key !== key)
    watches.set(feed, { key, watch: new BarWatch(look, picture, measured) });
  return watches.get(feed)!.watch;
}
