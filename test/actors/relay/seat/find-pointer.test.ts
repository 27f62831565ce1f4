import assert from 'node:assert/strict';
import { Subject } from 'rxjs';
import { findPointer } from '../../../../actors/relay/seat/pointer/find-pointer.js';
import { every } from '../../../../model/clock.js';
import { fitted, pixelsOf, shareOf, WHOLE } from '../../../../model/pointer/area.js';
import { aimedAt, MONITORS, parseGeometry, reachOf } from '../../../../model/pointer/arrangement.js';
import { FEEDS } from '../../../../model/seat.js';
import { VirtualTime } from '../../../simulator/virtual-time.js';
import { CURSORS, DrawnHost } from '../../../support/host/drawn-host.js';
import { describe } from '../../../support/suite.js';

const FRAME = { width: 640, height: 360 };
const desk = (...geometries) => geometries.map(parseGeometry);
const UNLIKE = desk('640x360+0+0', '400x300+640+40');
const fitOf = ({ width, height }) => shareOf(fitted(width / height, FRAME), pixelsOf(WHOLE, FRAME));

/** Windows speeds a fast pointer up, and slows a slow one down. */
const accelerated = (counts) => Math.min(2.7, 0.4 + counts / 25);

/** A blinking caret, a clock, text, and buttons that light up under the cursor. */
function busyDesktop(x, y, at, timeMs) {
  if (x >= 200 && x < 202 && y >= 100 && y < 116) return timeMs % 1000 < 500 ? 0 : 235;
  if (x >= 560 && x < 600 && y >= 330 && y < 344)
    return (x * 7 + y * Math.ceil(timeMs / 1000)) % 5 ? 235 : 20;
  if (y >= 240 && y < 280)
    return at.y >= 240 && at.y < 280 && Math.floor(x / 110) === Math.floor(at.x / 110) ? 150 : 225;
  return y % 18 < 9 && (x * 31 + y * 17) % 23 < 3 ? 30 : 235;
}

/** `shown` has the monitor of each feed. With `stick`, the relay does not know of the bars. */
async function find(host, { shown = [0, 1], delayMs = 120, noise = 0, stick = false, fps = 30 } = {}) {
  const time = new VirtualTime();
  const clock = time.clock();
  const frames$ = new Subject();
  const moments = [];
  const played = [];
  every(clock, 1000 / fps, () => {
    const id = moments.push({ at: host.at, timeMs: time.nowUs / 1000, noise }) - 1;
    const data = (index) => new Uint8Array(Uint32Array.of(index, id).buffer);
    clock.setTimeout(
      () => shown.forEach((index, at) => frames$.next({ source: FEEDS[at], data: data(index) })),
      delayMs,
    );
  });
  const decode = async (data) => {
    const [index, id] = new Uint32Array(data.buffer);
    return host.frame(index, FRAME, moments[id]);
  };
  const play = (motion) => (played.push(motion.kind), host[motion.kind](motion.x, motion.y));
  const fits = new Map(shown.map((index, at) => [FEEDS[at], stick ? WHOLE : fitOf(host.monitors[index])]));
  await time.run(1);
  const outcome = { played };
  findPointer({ clock, frames$, decode, play, signal: new AbortController().signal }, fits)
    .then(
      (arrangement) => ({ arrangement }),
      (error) => ({ error }),
    )
    .then((result) => Object.assign(outcome, result, { seconds: time.nowUs / 1e6 - 1 }));
  while (!outcome.seconds) await time.run(0.05);
  return outcome;
}

/** Aims at places all over a feed, as the page does, and returns the worst miss in the host's pixels. */
function worstMiss(host, arrangement, feed, index = feed) {
  const monitor = host.monitors[index];
  const { span, measured = fitOf(monitor), crossing } = reachOf(arrangement, MONITORS[feed]);
  const fit = fitOf(monitor);
  if (crossing) cross(host, crossing);
  let worst = 0;
  for (const across of [0.01, 0.5, 0.99])
    for (const down of [0.01, 0.5, 0.99]) {
      const x = Math.floor(across * monitor.width);
      const y = Math.floor(down * monitor.height);
      const place = {
        x: fit.x + (fit.width * (x + 0.5)) / monitor.width,
        y: fit.y + (fit.height * (y + 0.5)) / monitor.height,
      };
      const aimed = aimedAt(place, measured, span, { x: 0, y: 0 });
      host.point(aimed.x, aimed.y);
      worst = Math.max(worst, Math.abs(host.at.x - monitor.x - x), Math.abs(host.at.y - monitor.y - y));
    }
  return worst;
}

function cross(host, { from, push }) {
  host.point(from.x, from.y);
  host.move(push.x, push.y);
}

describe('finding the pointer', (test) => {
  const spanning = {
    'side by side': [{ monitors: UNLIKE }],
    'with the second above and to the left': [{ monitors: desk('640x360+200+360', '480x360+0+0') }],
    'whose hot spot is not at its tip': [{ monitors: UNLIKE, cursorAt: () => CURSORS.odd }],
    'that is a text cursor over most of the desktop': [
      { monitors: UNLIKE, cursorAt: ({ y }) => (y > 90 ? CURSORS.beam : CURSORS.arrow) },
    ],
    'of another shape on each monitor': [
      {
        monitors: UNLIKE.map((each) => ({ ...each, y: 0 })),
        cursorAt: ({ x }) => (x < 640 ? CURSORS.arrow : CURSORS.beam),
      },
    ],
    'among a caret, a clock, highlights and noise': [{ monitors: UNLIKE, paint: busyDesktop }, { noise: 14 }],
    'through half a second of delay': [{ monitors: UNLIKE }, { delayMs: 500 }],
    'at five frames a second': [{ monitors: UNLIKE }, { fps: 5 }],
    "between a capture stick's bars": [{ monitors: UNLIKE }, { stick: true }],
    "on a black desktop between a capture stick's bars": [
      { monitors: UNLIKE, paint: () => 0 },
      { stick: true },
    ],
    'beside a monitor that no feed shows': [
      { monitors: desk('640x360+500+0', '500x320+0+0') },
      { shown: [0] },
    ],
    "upright, between a capture stick's bars": [
      { monitors: desk('400x300+0+0', '360x640-360+64') },
      { stick: true },
    ],
    "nearly in line, between a capture stick's bars": [
      { monitors: desk('450x360+0+0', '400x300+62+360'), cursorAt: () => CURSORS.beam },
      { stick: true },
    ],
    'on mirrored monitors': [{ monitors: desk('640x360+0+0') }, { shown: [0, 0] }],
  };
  for (const [title, [options, capture = {}]] of Object.entries(spanning))
    test(`a pointer that spans the desktop is found within 2 pixels, ${title}`, async () => {
      const host = new DrawnHost(options);
      const { arrangement, error, seconds } = await find(host, capture);
      assert.ifError(error);
      assert.equal(arrangement.spread, 'all');
      const misses = (capture.shown ?? [0, 1]).map((index, feed) =>
        worstMiss(host, arrangement, feed, index),
      );
      assert.ok(Math.max(...misses) <= 2, `it misses by ${misses}`);
      assert.ok(capture.fps || seconds < 8, `it took ${seconds} s`);
    });

  const sides = {
    right: '+640+40',
    left: '-400+0',
    below: '+100+360',
    above: '+0-300',
    'low on the right': '+640+250',
  };
  for (const [side, place] of Object.entries(sides))
    test(`a pointer that is confined to the first monitor is led to a second one ${side}`, async () => {
      const host = new DrawnHost({
        monitors: desk('640x360+0+0', `400x300${place}`),
        spread: 0,
        gain: accelerated,
      });
      const { arrangement, error } = await find(host);
      assert.ifError(error);
      assert.equal(arrangement.spread, 'first');
      assert.equal(worstMiss(host, arrangement, 0), 0);
      const { span, crossing } = reachOf(arrangement, 'second');
      cross(host, crossing);
      assert.deepEqual([span, host.monitor], [undefined, 1]);
    });

  test("a pointer that is confined to a laptop's own monitor is led to the one that is captured", async () => {
    const host = new DrawnHost({ monitors: UNLIKE, spread: 1, gain: accelerated, paint: busyDesktop });
    const { arrangement } = await find(host, { shown: [0] });
    assert.equal(arrangement.spread, 'other');
    cross(host, reachOf(arrangement, 'first').crossing);
    assert.equal(host.monitor, 0);
  });

  test('a pointer that covers whichever monitor it is on lands exactly on both', async () => {
    const host = new DrawnHost({ monitors: UNLIKE, spread: 'current', gain: accelerated });
    const { arrangement } = await find(host);
    assert.equal(arrangement.spread, 'current');
    assert.deepEqual(
      [0, 1, 1, 0].map((feed) => worstMiss(host, arrangement, feed)),
      [0, 0, 0, 0],
    );
  });

  test('without a cursor it says so, whatever else moves, and it never clicks', async () => {
    const scrolling = (x, y, at, timeMs) =>
      x > 40 && x < 52 && (y + Math.floor(timeMs / 8)) % 120 < 16 ? 0 : busyDesktop(x, y, at, timeMs);
    const host = new DrawnHost({ monitors: UNLIKE, cursorAt: () => CURSORS.hidden, paint: scrolling });
    const { error, played } = await find(host);
    assert.match(error.message, /^The pointer was not found on Screen 1 or Screen 2\./);
    assert.deepEqual([...new Set(played)], ['point', 'move']);
  });
});
