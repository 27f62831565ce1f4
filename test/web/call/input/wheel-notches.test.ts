import assert from 'node:assert/strict';
import fc from 'fast-check';
import { WheelNotches, zoomOf } from '../../../../web/call/input/keyboard/wheel-notches.js';
import { holds } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

/** One notch down, as each browser reports it. */
const NOTCHES = {
  'Chromium on Linux': ['other', { delta: 120, wheelDelta: -120 }],
  'Chromium zoomed to 175%': ['other', { delta: 68.57, wheelDelta: -68, scales: [1.75, 1] }],
  'Chromium zoomed to 50%': ['windows', { delta: 200, wheelDelta: -240, scales: [0.5, 1] }],
  'an older Chromium on a fine screen': [
    'apple',
    { delta: 2.0001220703125, wheelDelta: -60, scales: [1, 2] },
  ],
  'Chromium on Windows': ['windows', { delta: 100, wheelDelta: -120 }],
  'Windows set to one line': ['windows', { delta: 33.333, wheelDelta: -120 }],
  'Windows set to a page': ['windows', { delta: 1, deltaMode: 2, wheelDelta: -120 }],
  'Firefox on Linux': ['other', { delta: 6, deltaMode: 1, wheelDelta: -120 }],
  'Firefox on macOS': ['apple', { delta: 1, deltaMode: 1, wheelDelta: -48 }],
  'Chromium on macOS, slowly': ['apple', { delta: 4.000244140625, wheelDelta: -120 }],
  'Chromium on macOS, quickly': ['apple', { delta: 212.5, wheelDelta: -120 }],
  'Safari, slowly': ['apple', { delta: 4.000244140625, wheelDelta: -12 }],
  'Safari, quickly': ['apple', { delta: 86.29, wheelDelta: -258 }],
};

function wheel(system) {
  const notches = new WheelNotches(system);
  let atMs = 0;
  return (turn, pauseMs, direction = 1) =>
    notches.take({
      deltaMode: 0,
      pinch: false,
      scales: [1],
      ...turn,
      delta: turn.delta * direction,
      wheelDelta: turn.wheelDelta * direction,
      atMs: (atMs += pauseMs),
    });
}
const pixels = (delta) => ({ delta, wheelDelta: -3 * delta });
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);

describe('the wheel', (test) => {
  test('a notch is a notch in every browser, at any speed and through any reversal', () => {
    const turns = fc.array(fc.tuple(fc.constantFrom(1, -1), fc.integer({ min: 1, max: 600 })), {
      maxLength: 40,
    });
    for (const [name, [system, notch]] of Object.entries(NOTCHES))
      holds(
        fc.property(turns, (each) => {
          const turn = wheel(system);
          for (const [direction, pauseMs] of each)
            assert.equal(turn(notch, pauseMs, direction), direction, name);
        }),
        30,
      );
  });

  test('notches that a busy browser joins into one event all count', () => {
    assert.equal(wheel('other')({ delta: -360, wheelDelta: 360 }, 0), -3);
    const firefox = wheel('other');
    const notches = [6, 24, 6, 54].map((delta) => firefox({ delta, deltaMode: 1, wheelDelta: -120 }, 80));
    assert.deepEqual(notches, [1, 4, 1, 9]);
  });

  test('a wheel with eight steps to a notch gives one for each, also when it turns back', () => {
    const turn = wheel('windows');
    const notch = (direction) =>
      sum(Array.from({ length: 8 }, () => turn({ delta: 12.5, wheelDelta: -15 }, 10, direction)));
    assert.deepEqual([1, 1, -1, 1, -1, -1].map(notch), [1, 1, -1, 1, -1, -1]);
  });

  test('a stroke on a trackpad is a notch to each 100 pixels, spread over the stroke', () =>
    holds(
      fc.property(fc.array(fc.integer({ min: 1, max: 90 }), { maxLength: 80 }), (deltas) => {
        const turn = wheel('apple');
        const stroke = [1, ...deltas];
        const notches = stroke.map((delta) => turn(pixels(delta), 16));
        assert.ok(Math.abs(sum(notches) - sum(stroke) / 100) < 0.51);
        assert.ok(notches.every((each) => each === 0 || each === 1));
      }),
    ));

  test('fingers that rest on a trackpad do not scroll, and a pinch zooms gently', () => {
    const turn = wheel('apple');
    assert.ok(
      Array.from({ length: 200 }, (_, at) => turn(pixels(2), 16, at % 2 ? 1 : -1)).every((each) => !each),
    );
    const pinch = Array.from({ length: 30 }, () => turn({ delta: 1.1, wheelDelta: -120, pinch: true }, 16));
    assert.equal(sum(pinch), 3);
  });

  test("the page's zoom is read from the window, unless something beside the page hides it", () =>
    assert.deepEqual([zoomOf(1296, 1024), zoomOf(1280, 2560), zoomOf(1400, 1000)], [1.25, 0.5, 1]));
});
