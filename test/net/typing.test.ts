// A person typing into the page, across a real link that stalls, loses packets and blocks UDP.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { hidPipe } from '../support/host/seat.js';
import { describe, until } from '../support/suite.js';
import { acts, assertSame, happened, inputsOf, meant } from '../support/host/typist.js';
import { assertAccessible, says } from '../web/meeting-site.js';
import { startNetwork } from './lab/network.js';
import { startLabBrowser, startPageRelay } from './lab/paired-page.js';
import { PROFILES } from './lab/profiles.js';
import { startAnywhereLab } from './lab/anywhere/lab.js';
import { startHomeRelay } from './lab/anywhere/home-relay.js';
import { runFarcam } from '../support/processes.js';

const NO_SINKS = ['--video-out', 'none', '--audio-out', 'none', '--mode', '160x90@5'];
const QUIET = `localStorage.farcam = localStorage['farcam:office'] = '{"version":1,"muted":true,"cameraOff":true}'`;
const NAMES = {
  42: 'Backspace',
  79: 'ArrowRight',
  80: 'ArrowLeft',
  81: 'ArrowDown',
  82: 'ArrowUp',
  224: 'ControlLeft',
  225: 'ShiftLeft',
  226: 'AltLeft',
};
const nameOf = (code) => NAMES[code] ?? `Key${String.fromCharCode(61 + code)}`;
/** Ctrl with Alt is the page's own. */
const forTheHost = ([{ under = [] }]) => !(under.includes(224) && under.includes(226));
/** A busy computer stretches any press, so how often a hold repeats is left to the simulated tests. */
const ANY_REPEATS = { fewer: Infinity, more: Infinity };

/** Plays inputs as the browser's own events. A tap is sent in one piece, so that no delay here makes a hold of it. */
async function perform(page, inputs) {
  const box = await page.locator('#screen').boundingBox();
  let lastMs = 0;
  let playing = [];
  const keysDown = new Set();
  for (const [ms, { kind, code, down, x, y }] of inputs) {
    const tapping = [...keysDown].some((each) => !NAMES[each]);
    if (!tapping) playing = await Promise.all([...playing, sleep(ms - lastMs)]).then(() => []);
    lastMs = ms;
    if (kind === 'key') keysDown[down ? 'add' : 'delete'](code);
    if (kind === 'key') playing.push(page.keyboard[down ? 'down' : 'up'](nameOf(code)));
    if (kind === 'point') playing.push(page.mouse.move(box.x + x * box.width, box.y + y * box.height));
    if (kind === 'button') playing.push(page.mouse[down ? 'down' : 'up']());
    if (kind === 'wheel') playing.push(page.mouse.wheel(0, 120 * y));
  }
  await Promise.all(playing);
}

async function takeControl(browser, link) {
  const page = await browser.open(link, (each) => each.addInitScript(QUIET));
  await page.setViewportSize({ width: 1000, height: 700 });
  await page.getByRole('button', { name: 'Join' }).click();
  await page.click('#control');
  await says(page, '#input-state', /^You have the keyboard/);
  return page;
}

/** Each returns the page in control, and the way to cut the link and to block UDP on it. */
const SITES = {
  TCP: (hid) => direct(hid, 'tcp'),
  UDP: (hid) => direct(hid, 'auto'),
  async gateway(hid) {
    const lab = await startAnywhereLab();
    await lab.setNat('blocked');
    const site = await startHomeRelay(lab, [...NO_SINKS, ...hid.args]);
    const { stdout } = await runFarcam(['pair', 'typist', '--browser', '--allow-input', ...site.linkArgs], {
      home: site.home,
    });
    return {
      page: await takeControl(await site.browser(), stdout.split('\n')[0]),
      set: lab.homes.client.setLink,
    };
  },
};

async function direct(hid, transport) {
  const network = await startNetwork('home');
  const relay = await startPageRelay(network, [...NO_SINKS, ...hid.args]);
  const page = await takeControl(
    await startLabBrowser(network),
    relay.invitation.replace('#', `?transport=${transport}#`),
  );
  if (transport === 'auto') await until('UDP', () => /path\.udp/.test(relay.stderr));
  return { page, set: network.set };
}

describe('typing into the page across a real link', (test) => {
  for (const [way, start] of Object.entries(SITES))
    test(`by ${way}, stalls of up to 3 s lose nothing, and a longer cut stops with a notice`, async () => {
      const hid = await hidPipe();
      const { page, set } = await start(hid);
      const cut = async (ms) => {
        await set({ loss: 100, burst: 1 });
        await sleep(ms);
        await set({ loss: PROFILES.home.loss });
      };
      const seed = Number(process.env.TYPING_SEED ?? 1);
      const inputs = inputsOf(fc.sample(acts(40), { seed, numRuns: 1 })[0].filter(forTheHost));
      const wanted = meant(inputs);
      async function disturb() {
        for (const ms of [300, 3000, 1000]) await sleep(2000).then(() => cut(ms));
        await sleep(2000).then(() => set({ udp: 0 }));
        await sleep(2000).then(() => set({ udp: 1 }));
      }
      hid.reports.length = 0;
      await Promise.all([perform(page, inputs), disturb()]);
      await until(
        'all of it',
        async () => happened(hid.reports).length >= wanted.length || page.isVisible('#loss'),
      );
      await until('its release', () => !hid.held());
      assert.equal(await page.textContent('#loss-text'), '');
      assertSame(happened(hid.reports), wanted, ANY_REPEATS);

      hid.reports.length = 0;
      const cutting = cut(8000);
      await sleep(200);
      for (const letter of 'abc') await page.keyboard.press(letter);
      await says(page, '#loss-text', /^Typing has stopped\..* 3 keys\./);
      await assertAccessible(page, 'stopped');
      await cutting;
      await page.waitForSelector('#go-on:enabled');
      await page.keyboard.press('d');
      await page.click('#loss summary');
      await says(page, '#loss-keys', /^abcd$/);
      await page.click('#go-on');
      await page.keyboard.press('e');
      await until('the next key', () => happened(hid.reports).length > 0);
      assert.deepEqual(
        happened(hid.reports).map(({ what }) => what),
        ['key 8 under 0'],
      );
    });
});
