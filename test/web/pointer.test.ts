import assert from 'node:assert/strict';
import sharp from 'sharp';
import { parseGeometry } from '../../model/pointer/arrangement.js';
import { DrawnHost } from '../support/host/drawn-host.js';
import { nowUs, pace } from '../support/media/pipes.js';
import { describe, until } from '../support/suite.js';
import { startXServer } from '../support/host/x-desktop.js';
import { output } from '../support/processes.js';
import { needPackages } from '../support/need-packages.js';
import { assertAccessible, boxOf, PHONE, says } from './meeting-site.js';
import { missOf, startPointerSite } from './pointer-site.js';

const MODE = { width: 640, height: 360, fps: 10 };
const WINDOW = { width: 800, height: 560 };
const ESCAPE = 41;
const desk = (...geometries) => geometries.map(parseGeometry);

async function startLab() {
  const lab = {
    host: new DrawnHost({ monitors: desk('640x360+0+0') }),
    stick: false,
    presses: [],
    places: [],
  };
  let held = 0;
  function play(report) {
    const { host } = lab;
    const [x, y] = [2, 4].map((at) => report.readInt16LE(at));
    if (report[0] === 2) return (host.point(x / 0x7fff, y / 0x7fff), lab.places.push(host.at));
    if (x || y) host.move(x, y);
    if (report[1] & ~held) lab.presses.push(host.at);
    held = report[1];
  }
  // Only a browser with a window of its own takes Escape for itself.
  needPackages('xdotool');
  const display = await startXServer({ width: 1280, height: 720 });
  process.env.DISPLAY = display;
  const site = await startPointerSite(MODE, play, { viewport: WINDOW }, { headless: false });
  const jpegs = new Map();
  pace(nowUs(), 1e6 / MODE.fps, () =>
    site.show.forEach(async (show, at) => {
      const { host, stick } = lab;
      const index = Math.min(at, host.monitors.length - 1);
      const { width, height } = stick ? MODE : host.monitors[index];
      const key = JSON.stringify([host.at, stick]);
      if (jpegs.get(at)?.key !== key || jpegs.get(at).host !== host) {
        const { data } = host.frame(index, { width, height });
        const jpeg = sharp(data, { raw: { width, height, channels: 1 } })
          .toColourspace('srgb')
          .jpeg()
          .toBuffer();
        jpegs.set(at, { key, host, jpeg });
      }
      show(await jpegs.get(at).jpeg);
    }),
  );
  return Object.assign(lab, site);
}

describe('pointing at the host from the call page', (test) => {
  const lab = test.sharing(startLab);

  async function pressOf(click) {
    const before = lab.presses.length;
    await click();
    return until('a press', () => lab.presses[before]);
  }

  async function missAt(monitor, across, down) {
    const spot = await lab.spot(lab.host.monitors[monitor], across, down);
    return missOf(spot, await pressOf(() => lab.page.mouse.click(...spot.at)));
  }

  /** Gives the host another screen, and waits until the page shows it by the brightness of its middle. */
  async function become(options, level, stick = false) {
    Object.assign(lab, { host: new DrawnHost({ paint: () => level, ...options }), stick });
    await lab.page.waitForFunction((level) => {
      const context = new OffscreenCanvas(1, 1).getContext('2d');
      context.drawImage(document.querySelector('#screen video'), 330, 170, 1, 1, 0, 0, 1, 1);
      return Math.abs(context.getImageData(0, 0, 1, 1).data[1] - level) < 8;
    }, level);
  }

  /** The page looks for bars a few times a second, and moves the pointer when it has learnt more. */
  async function aims(across, down) {
    const spot = await lab.spot(lab.host.monitors[0], across, down);
    await lab.page.mouse.move(...spot.at);
    await until(
      () => `the pointer at ${spot.x},${spot.y}, and not ${JSON.stringify(lab.host.at)}`,
      () => missOf(spot, lab.host.at) <= 2,
      15,
    );
    assert.ok((await missAt(0, 1 - across, 1 - down)) <= 2);
  }

  const alone = () => lab.ask('arrange', { spread: 'all', first: '640x360+0+0' });

  test('with two screens no click is sent until they are arranged; then one spot on each is two places', async () => {
    const { page, keys } = lab;
    await become({ monitors: desk('640x360+0+0', '480x360+640+0') }, 120);
    await lab.control();
    await page.mouse.click(300, 300);
    await says(page, '#aim-text', /^Clicks are held back/);
    await assertAccessible(page, 'with clicks held back');
    await page.keyboard.press('KeyA');
    await until('the key after the click', () => keys.at(-1) === 4);
    assert.deepEqual(lab.presses, []);

    await page.click('#open-keys');
    await page.click('#by-hand summary');
    await says(page, '#arranged', /^The monitors are not arranged/);
    const rows = { 'Screen 1': [640, 360, 0, 0], 'Screen 2': [480, 360, 640, 0] };
    for (const [name, values] of Object.entries(rows))
      for (const [at, field] of ['Width', 'Height', 'Left', 'Top'].entries())
        await page.getByLabel(`${name}: ${field}`).fill(String(values[at]));
    await page.selectOption('#spread', 'other');
    await page.click('#arrange');
    await says(page, '#arranged', /say where that lies/);
    await page.selectOption('#spread', 'all');
    await page.click('#arrange');
    await says(page, '#arranged', /^Saved/);
    await assertAccessible(page, 'arranging by hand');
    await page.setViewportSize(PHONE);
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
    await page.setViewportSize(WINDOW);
    await page.click('#close-panel');

    await lab.control();
    await page.waitForSelector('#aim', { state: 'hidden' });
    for (const screen of [1, 2]) {
      await lab.choose(screen);
      assert.ok((await missAt(screen - 1, 0.3, 0.6)) <= 1);
    }
  });

  test('control goes on when a screen is chosen, or its list is left without a choice', async () => {
    const { page, keys } = lab;
    keys.length = 0;
    await lab.control();
    await page.focus('#feed');
    await lab.choose(1);
    await page.keyboard.press('KeyS');
    await page.focus('#feed');
    await page.keyboard.type('st');
    await until('the letters', () => keys.join() === '22,22,23');
    assert.deepEqual(
      [await page.inputValue('#feed'), await page.textContent('#control')],
      ['feed-1', 'Hand back'],
    );
  });

  test('a pointer that covers the monitor that it is on is led to the screen that is chosen', async () => {
    await become({ monitors: desk('640x360+0+0', '480x360-480+0'), spread: 'current' }, 150);
    await lab.ask('arrange', { spread: 'current', first: '640x360+0+0', second: '480x360-480+0' });
    await lab.control();
    for (const screen of [2, 1]) {
      await lab.choose(screen);
      assert.ok((await missAt(screen - 1, 0.3, 0.6)) <= 1);
    }
  });

  test("the pointer follows the screen's shape in mid-call, between the relay's bars or a capture stick's", async () => {
    await alone();
    await lab.choose(1);
    await lab.control();
    let level = 40;
    for (const stick of [false, true])
      for (const size of ['640x400', '640x480', '840x360', '640x360']) {
        await become({ monitors: desk(`${size}+0+0`) }, (level += 24), stick);
        await aims(0.1, 0.2);
      }
    await become({ monitors: desk('640x480+0+0') }, 0);
    await aims(0.1, 0.2);
  });

  test('neither a letterboxed film nor a window on a black desktop is taken for bars', async () => {
    const monitors = desk('640x360+0+0');
    const pictures = [
      [90, (x, y) => y >= 45 && y < 315],
      [170, (x) => x >= 80 && x < 560],
    ];
    for (const [level, isLit] of pictures) {
      await become({ monitors }, 230);
      await aims(0.4, 0.4);
      lab.places.length = 0;
      await become({ monitors, paint: (x, y) => (isLit(x, y) ? level : 0) }, level);
      await until('the pointer to try the margins', () => lab.places.some(({ x, y }) => x === 0 || y === 0));
      assert.ok((await missAt(0, 0.3, 0.3)) <= 1);
    }
  });

  test('with the relative mouse, Escape reaches the host once, and a click straight after it too', async () => {
    const { page, keys } = lab;
    await become({ monitors: desk('640x360+0+0') }, 120);
    await page.click('#open-keys');
    await page.check('#relative');
    await page.click('#close-panel');
    await lab.control();
    assert.equal(
      await page.evaluate(() => document.pointerLockElement),
      null,
      'not over a button of the bar',
    );
    await page.hover('#screen');
    await page.waitForFunction(() => document.pointerLockElement);
    keys.length = 0;
    await output('xdotool', 'key', 'Escape');
    await page.waitForFunction(() => !document.pointerLockElement);
    await pressOf(async () => (await page.mouse.down(), page.mouse.up()));
    await until('Escape', () => keys.includes(ESCAPE));
    await page.keyboard.press('KeyA');
    await until('the next key', () => keys.includes(4));
    assert.deepEqual([keys, await page.textContent('#control')], [[ESCAPE, 4], 'Hand back']);
    await page.keyboard.press('Control+Alt+Enter');
    await page.click('#open-keys');
    await page.uncheck('#relative');
    await page.click('#close-panel');
  });

  test('at 1:1 in a small window, every pixel can be reached', async () => {
    const { page } = lab;
    await page.setViewportSize({ width: 380, height: 380 });
    await page.click('#zoom');
    await lab.control();
    const view = await boxOf(page, '#viewport');
    const { host, places } = lab;
    places.length = 0;
    const scrolled = () => page.evaluate(() => [viewport.scrollLeft, viewport.scrollTop].join());
    const corners = [
      [0, 0, 0, 0],
      [view.width - 1, Math.floor(view.height) - 1, 639, 359],
    ];
    for (const [left, top, x, y] of corners) {
      await page.mouse.move(left, top);
      await until('the corner', () => missOf({ x, y }, host.at) === 0);
      // From the corner to the far margin, where the view would begin to move.
      const sign = left === 0 ? 1 : -1;
      const before = await scrolled();
      for (let step = 1; step < view.width - 40; step++) {
        const down = sign * Math.min(step, Math.floor(view.height) - 40);
        await page.evaluate(
          ([clientX, clientY]) =>
            document
              .querySelector('#screen')
              .dispatchEvent(new PointerEvent('pointermove', { clientX, clientY, button: -1 })),
          [left + sign * step, top + down],
        );
        while (missOf({ x: x + sign * step, y: y + down }, host.at) > 0) await new Promise(setImmediate);
      }
      assert.equal(await scrolled(), before);
    }
    assert.deepEqual(
      ['x', 'y'].map((axis) => new Set(places.map((place) => place[axis])).size),
      [640, 360],
    );
    await page.click('#zoom');
    await page.setViewportSize(WINDOW);
  }, 60);

  test("in full screen the host's tray and top edge take clicks, and one's own picture can be hidden", async () => {
    const { page } = lab;
    await alone();
    await become({ monitors: desk('640x360+0+0') }, 120);
    await page.setViewportSize({ width: 1280, height: 720 });
    const opacity = () => page.evaluate(() => getComputedStyle(document.querySelector('#own')).opacity);
    await page.click('#hide-own');
    assert.equal(await opacity(), '0');
    await page.click('#hide-own');
    await lab.control();
    await page.click('#full-screen');
    await page.waitForFunction(() => document.fullscreenElement);
    await page.mouse.move(640, 400);
    await page.waitForFunction(() => document.querySelector('#bar').getBoundingClientRect().bottom <= 0);
    const own = await boxOf(page, '#own');
    const { width, height } = await boxOf(page, '#screen');
    const places = [
      [own.x + own.width - 16, own.y + 16],
      [own.x + 50, own.y + own.height - 8],
      [width / 2, 0],
      [width / 2, 5],
      [width - 1, height - 1],
    ];
    for (const [left, top] of places) {
      const wanted = { x: Math.floor((640 * left) / width), y: Math.floor((360 * top) / height) };
      assert.ok(missOf(wanted, await pressOf(() => page.mouse.click(left, top))) <= 1, `at ${left},${top}`);
    }
    assert.deepEqual(lab.presses.at(-1), { x: 639, y: 359 });
    await page.keyboard.press('Control+Alt+Enter');
    await until(
      'the bar to return',
      async () => (await page.mouse.move(width / 2, 3), (await boxOf(page, '#bar')).y === 0),
    );
  });
});
