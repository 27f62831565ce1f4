// A relay with the whole seat and a paired browser, for the tests of the call page's interface to share.
import assert from 'node:assert/strict';
import axe from 'axe-core';
import { asScript } from '../support/browsers/page-script.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { runFarcam, startRelay } from '../support/processes.js';
import { hidPipe } from '../support/host/seat.js';
import { afterTest, temporaryFolder, until } from '../support/suite.js';
import { command } from '../support/web.js';
import { senderOf } from './page-call.js';

export const LAPTOP = { width: 1366, height: 657 };
export const PHONE = { width: 375, height: 600 };

/** Runs in the page. It keeps every track of a device, copies too, and answers as `window.answer` says. */
function watchTracks() {
  const ask = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
  const { clone } = MediaStreamTrack.prototype;
  const tracks = [];
  window.openKinds = () =>
    [...new Set(tracks.filter((each) => each.readyState === 'live').map(({ kind }) => kind))].sort();
  MediaStreamTrack.prototype.clone = function () {
    tracks.push(clone.call(this));
    return tracks.at(-1);
  };
  navigator.mediaDevices.getUserMedia = async (wanted) => {
    await window.answer?.(wanted);
    const stream = await ask(wanted);
    tracks.push(...stream.getTracks());
    return stream;
  };
}

export async function startSite() {
  const home = temporaryFolder();
  const hid = await hidPipe();
  const seat = ['--speaker-in', 'test', '--feed1', 'test', '--feed-mode', '1920x1080@2', ...hid.args];
  const url = await senderOf(
    await startRelay(['--http', '127.0.0.1:0', '--mode', '320x240@15', ...seat], { home }),
  );
  const pair = async (...more) =>
    (await runFarcam(['pair', '--browser', '--http', new URL(url).host, ...more], { home })).stdout.split(
      '\n',
    )[0];
  const link = await pair('--allow-input');
  const browser = await startBrowser([], { viewport: LAPTOP });
  const first = await browser.open(link);
  await first.waitForSelector('#join:enabled');
  await first.close();
  const status = () => command(url, 'status');

  /** With no choices stored. The relay is free again after the test. */
  async function open({ address = url, script = '', context = browser, viewport = undefined } = {}) {
    const page = await context.open(address, async (each) => {
      // The test's compiler wraps named functions in a helper of its own.
      await each.addInitScript(`localStorage.clear(); ${asScript(watchTracks)} ${script}`);
      if (viewport) await each.setViewportSize(viewport);
    });
    afterTest(async () => {
      await page.evaluate(() => document.querySelector('#leave')?.click());
      await page.close();
      await until('the relay to be free', async () => (await status()).client === null);
    });
    return page;
  }
  const setHostKeyboard = (layout, system) => command(url, 'set-layout', { layout, system });
  return { url, link, hid, browser, pair, status, open, setHostKeyboard };
}

/** Fails on anything that axe-core rates serious or critical in the page as it stands. */
export async function assertAccessible(page, state) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(`${axe.source}; undefined`);
  const { violations, passes } = await page.evaluate(() => window.axe.run());
  assert.ok(passes.length > 10, 'axe-core found a page to check');
  const serious = violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) =>
      nodes.map(({ target, failureSummary }) => `${id} at ${target}: ${failureSummary}`),
    );
  assert.deepEqual(serious, [], `${state}:\n${serious.join('\n')}`);
}

/** Waits for the whole text of an element. */
export const says = (page, selector, words) =>
  until(
    async () => `${selector} to say ${words}, and not "${await page.textContent(selector)}"`,
    async () => words.test(await page.textContent(selector)) && page.isVisible(selector),
  );

export const boxOf = (page, selector) => page.locator(selector).boundingBox();
export const openKinds = (page) => page.evaluate(() => window.openKinds().join());
