import assert from 'node:assert/strict';
import fc from 'fast-check';
import { WHOLE } from '../../../../model/pointer/area.js';
import { formatGeometry, parseGeometry, reachOf } from '../../../../model/pointer/arrangement.js';
import { BarWatch } from '../../../../web/call/input/pointer/bar-watch.js';
import { InputGate } from '../../../../web/call/input/pointer/input-gate.js';
import { doubtOf, RESHAPED, Steering } from '../../../../web/call/input/pointer/steering.js';
import { every } from '../../../../model/clock.js';
import { VirtualTime } from '../../../simulator/virtual-time.js';
import { CURSORS, DrawnHost } from '../../../support/host/drawn-host.js';
import { describe } from '../../../support/suite.js';

const FRAME = { width: 480, height: 270 };
const desk = (...geometries) => geometries.map(parseGeometry);
const PAIR = desk('960x540+0+0', '960x540+960+0');
const BESIDE = {
  picture: WHOLE,
  ...reachOf({ spread: 'first', monitors: { first: PAIR[0], second: PAIR[1] } }, 'second'),
};
const ALONE = { picture: WHOLE, span: WHOLE };

/** A page that shows one monitor of `host`, `lagMs` late. */
function pageOn(host, monitor, aim, lagMs = 150) {
  const time = new VirtualTime();
  const clock = time.clock();
  const page = { host, time, done: [], said: [] };
  let shown;
  let grey;
  every(clock, 40, () => {
    const moment = { host: page.host, at: page.host.at, timeMs: time.nowUs / 1000 };
    clock.setTimeout(() => ((shown = moment), (grey = undefined)), lagMs);
  });
  const look = () => shown && (grey ??= shown.host.frame(monitor, FRAME, shown));
  page.gate = new InputGate((input) => {
    if ('x' in input) page.host[input.kind](input.x, input.y);
    else if (input.down) page.done.push({ kind: input.kind, ...page.host.at, monitor: page.host.monitor });
  });
  page.bars = new BarWatch(look, aim.picture, aim.measured);
  const say = (text) => page.said.push(text);
  const steered = { clock, gate: page.gate, bars: page.bars, look, frame: () => FRAME, say, plain: false };
  page.steering = new Steering(aim, steered);
  every(clock, 80, () => page.steering.update());
  page.click = () => [true, false].forEach((down) => page.steering.button(0, down));
  page.glide = async (x, y, steps) => {
    for (let step = 0; step < steps; step++) await (page.steering.move(x, y), time.run(0.016));
  };
  return page;
}

const caret = (x, y, at, timeMs) =>
  x > 1500 && x < 1503 && y > 200 && y < 220 && timeMs % 1000 < 500 ? 0 : 200;

describe("steering the host's pointer", (test) => {
  test('by relative motion no click lands on the other monitor, whatever the acceleration and the delay', async () => {
    const stroke = fc.record({
      x: fc.integer({ min: -24, max: 16 }),
      y: fc.integer({ min: -6, max: 6 }),
      steps: fc.integer({ min: 1, max: 25 }),
      restMs: fc.constantFrom(0, 100, 400, 900),
    });
    const hosts = fc.record({ speed: fc.constantFrom(0.4, 1, 2), lagMs: fc.integer({ min: 40, max: 400 }) });
    const tally = { sent: 0, refused: 0 };
    const property = fc.asyncProperty(
      fc.array(stroke, { minLength: 3, maxLength: 5 }),
      hosts,
      async (strokes, { speed, lagMs }) => {
        const gain = (counts) => speed * Math.min(1.8, 0.7 + counts / 15);
        const page = pageOn(
          new DrawnHost({ monitors: PAIR, spread: 0, gain, paint: caret }),
          1,
          BESIDE,
          lagMs,
        );
        await page.time.run(1);
        for (const { x, y, steps, restMs } of strokes) {
          await page.glide(x, y, steps);
          await page.time.run(restMs / 1000);
          page.click();
          while (page.gate.holding) await page.time.run(0.1);
        }
        assert.deepEqual(
          page.done.filter(({ monitor }) => monitor !== 1),
          [],
        );
        assert.equal(
          page.done.length + page.said.length,
          strokes.length,
          'each click is sent, or said not to be',
        );
        tally.sent += page.done.length;
        tally.refused += page.said.length;
      },
    );
    await fc.assert(property, { seed: 23, numRuns: 30 });
    assert.ok(tally.sent > 30 && tally.refused > 5, JSON.stringify(tally));
  });

  test('a click in the middle goes at once, and one beside the shared edge is checked and keeps its place and order', async () => {
    const page = pageOn(new DrawnHost({ monitors: PAIR, spread: 0, paint: caret }), 1, BESIDE);
    await page.glide(10, 0, 50);
    await page.glide(-2, 1, 30);
    page.click();
    assert.equal(page.done.length, 1);
    await page.glide(-10, 0, 49);
    const { at } = page.host;
    page.click();
    page.gate.send({ kind: 'key', code: 4, down: true });
    assert.equal(page.done.length, 1);
    await page.time.run(1.2);
    assert.deepEqual(
      page.done.slice(1),
      ['button', 'key'].map((kind) => ({ kind, ...at, monitor: 1 })),
    );
  });

  test('a click while bars are being proved waits, and lands between them', async () => {
    const page = pageOn(new DrawnHost({ monitors: desk('360x270+0+0') }), 0, ALONE);
    while (!page.bars.wanted) await page.time.run(0.02);
    page.steering.point({ x: (60 + 36.5) / 480, y: 0.25 });
    page.click();
    assert.deepEqual(page.done, []);
    await page.time.run(0.4);
    assert.deepEqual(page.done, [{ kind: 'button', x: 36, y: 67, monitor: 0 }]);
  });

  const film = (left, top) => (x, y, at, timeMs) =>
    x < left || x >= 480 - left || y < top || y >= 270 - top ? 0 : 60 + ((x + y + timeMs) % 150);
  const noBars = {
    'a letterboxed film': { paint: film(0, 34) },
    'a letterboxed film whose player hides the cursor': {
      paint: film(0, 34),
      cursorAt: () => CURSORS.hidden,
    },
    'an old film of 4:3': { paint: film(60, 0) },
    'a black desktop': { paint: () => 0 },
    'a window on a dark grey desktop': { paint: (x) => (x < 60 || x >= 420 ? 40 : 220) },
  };
  for (const [title, options] of Object.entries(noBars))
    test(`${title} is not taken for bars, and the pointer is borrowed once at most`, async () => {
      const host = new DrawnHost({ monitors: desk('480x270+0+0'), ...options });
      host.at = { x: 240, y: 130 };
      const page = pageOn(host, 0, ALONE);
      page.steering.point({ x: 0.5, y: 0.5 });
      let borrowed = 0;
      for (let step = 0, before; step < 100; step++, before = page.bars.wanted) {
        await page.time.run(0.05);
        if (page.bars.wanted && !before) borrowed++;
        assert.deepEqual(page.bars.picture, WHOLE);
      }
      assert.ok(borrowed <= 1, `${borrowed} times`);
      assert.deepEqual(host.at, { x: 240, y: 135 });
    });

  test('a screen that was measured as part of a desktop takes no clicks once its shape has changed', async () => {
    const aim = {
      picture: WHOLE,
      span: { ...WHOLE, width: 0.5 },
      measured: { ...WHOLE, x: 0.125, width: 0.75 },
    };
    const page = pageOn(new DrawnHost({ monitors: desk('360x270+0+0', '360x270+360+0') }), 0, aim);
    await page.time.run(1);
    page.click();
    page.host = new DrawnHost({ monitors: desk('480x270+0+0', '360x270+480+0') });
    await page.time.run(1);
    page.click();
    assert.deepEqual([page.done.length, doubtOf(aim, page.bars)], [1, RESHAPED]);
  });

  test('a geometry is read as it was written, and nothing else is read', () => {
    const side = fc.integer({ min: 1, max: 99_999 });
    const place = fc.integer({ min: -99_999, max: 99_999 });
    const area = fc.record({ x: place, y: place, width: side, height: side });
    fc.assert(
      fc.property(area, (each) => assert.deepEqual(parseGeometry(formatGeometry(each)), { ...each })),
      { seed: 1 },
    );
    for (const text of ['', '0x0+0+0', '1920x1080', '1920x1080+0', '1e3x5+0+0', ' 8x8+0+0', '999999x1+0+0'])
      assert.equal(parseGeometry(text), undefined);
  });
});
