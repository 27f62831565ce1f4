import assert from 'node:assert/strict';
import { parseGeometry } from '../../model/pointer/arrangement.js';
import { describe, until } from '../support/suite.js';
import { startXDesktop } from '../support/host/x-desktop.js';
import { says } from './meeting-site.js';
import { missOf, startPointerSite } from './pointer-site.js';

const MODE = { width: 960, height: 540, fps: 15 };
const DESKTOP = { width: 1600, height: 540 };
const MONITORS = ['960x540+0+0', '640x480+960+37'].map(parseGeometry);
const WINDOWS = [
  { ...parseGeometry('330x240+120+90'), colour: 0xffffff, cursor: 'text' },
  { ...parseGeometry('200x120+620+330'), colour: 0x202020, cursor: 'hand' },
  { ...parseGeometry('260x170+1080+120'), colour: 0xd8d8d8, cursor: 'arrow' },
];
const SPOTS = [0.01, 0.5, 0.99].flatMap((across) => [0.01, 0.43, 0.99].map((down) => [across, down]));

async function startLab() {
  const x = await startXDesktop(DESKTOP, WINDOWS);
  const site = await startPointerSite(MODE, (report) => x.play(report), {
    viewport: { width: 1180, height: 700 },
  });
  const film = (cursor) => MONITORS.map((area, at) => x.capture(area, { ...MODE, cursor }, site.show[at]));
  return { ...site, x, film, filming: film(true) };
}

describe('the pointer on a real X desktop with two monitors', (test) => {
  const lab = test.sharing(startLab);

  async function pressOf(click) {
    const before = lab.x.presses().length;
    await click();
    return until('a press', () => lab.x.presses()[before]);
  }

  async function worstMiss(screen) {
    await lab.choose(screen);
    await lab.control();
    let worst = 0;
    for (const [across, down] of SPOTS) {
      const spot = await lab.spot(MONITORS[screen - 1], across, down);
      worst = Math.max(worst, missOf(spot, await pressOf(() => lab.page.mouse.click(...spot.at))));
    }
    console.log(`The worst of ${SPOTS.length} clicks on Screen ${screen} missed by ${worst} pixels.`);
    return worst;
  }

  async function find(words) {
    const before = lab.x.presses().length;
    const startMs = performance.now();
    await lab.findPointer(words);
    console.log(`The search took ${((performance.now() - startMs) / 1000).toFixed(1)} s.`);
    assert.equal(lab.x.presses().length, before, 'it clicked nothing');
  }

  test('a pointer that spans both is found, and clicks land within 2 pixels on each', async () => {
    await find(/^Found it\. The pointer covers the whole desktop/);
    for (const screen of [1, 2]) assert.ok((await worstMiss(screen)) <= 2);
  });

  test('one that is confined to the first lands there, and the second is worked by relative motion', async () => {
    const { x, page } = lab;
    const [first, second] = MONITORS;
    x.range = first;
    x.gain = (counts) => Math.min(2.5, 0.6 + counts / 20);
    await find(/^Found it\. The pointer covers only Screen 1/);
    assert.ok((await worstMiss(1)) <= 2);

    await lab.choose(2);
    await until('the pointer to cross', () => x.pointer().x >= second.x);
    let mouse = { x: 600, y: 300 };
    const push = async (right, down) => {
      const before = x.pointer();
      mouse = { x: mouse.x + right, y: mouse.y + down };
      await page.mouse.move(mouse.x, mouse.y);
      await until('the pointer to move', () => missOf(before, x.pointer()) > 0);
    };
    const click = async () => (await page.mouse.down(), page.mouse.up());
    // As a user does, it goes by where the host's cursor is.
    const target = { x: 1300, y: 400 };
    while (missOf(target, x.pointer()) > 1) {
      const step = (axis) => Math.max(-20, Math.min(20, Math.round((target[axis] - x.pointer()[axis]) / 2)));
      await push(step('x'), step('y'));
    }
    assert.ok(missOf(target, await pressOf(click)) <= 2);

    const presses = x.presses().length;
    while (x.pointer().x >= second.x - 40) await push(-25, 0);
    await click();
    await says(page, '#input-state', /^That click was not sent: the pointer had left this screen/);
    await until('the pointer to be back', () => x.pointer().x >= second.x);
    assert.ok((await pressOf(click)).x >= second.x);
    assert.equal(x.presses().length, presses + 1);
  });

  test('where the feeds show no cursor, it says so and changes nothing', async () => {
    await lab.page.keyboard.press('Control+Alt+Enter');
    const before = await lab.ask('monitors');
    for (const stop of lab.filming) stop();
    lab.film(false);
    await find(/^The pointer was not found on Screen 1 or Screen 2\..* Nothing was changed\.$/);
    assert.deepEqual(await lab.ask('monitors'), before);
  });
});
