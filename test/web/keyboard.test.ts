// Real keys and a real wheel, from an X server with a French layout, as far as the host's reports.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { needPackages } from '../support/need-packages.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { joinInFirefox, startFirefox } from '../support/browsers/firefox.js';
import { pressesIn } from '../support/host/key-presses.js';
import { start } from '../support/processes.js';
import { startPulseAudio } from '../support/servers/pulse-audio.js';
import { afterTest, describe, until } from '../support/suite.js';
import { startSite } from './meeting-site.js';

/** X's numbers for keys, which do not depend on the layout. */
const X = { Digit0: 19, KeyQ: 24, KeyE: 26, BracketLeft: 34, Ctrl: 37, KeyH: 43, Shift: 50, AltGr: 108 };
const WHEEL_UP = 4;
const WHEEL_DOWN = 5;

async function startDesk() {
  needPackages('xvfb', 'xdotool', 'x11-xkb-utils');
  const server = start('Xvfb', [
    '-displayfd',
    1,
    '-screen',
    0,
    '1000x700x24',
    '-nolisten',
    'tcp',
    '-noreset',
  ]);
  const [number] = await until('the X server', () => /^\d+$/m.exec(server.stdout));
  const env = { ...(await startPulseAudio()), DISPLAY: `:${number}`, LANG: 'C.UTF-8' };
  const xdotool = (words) => execFileSync('xdotool', words.split(' '), { env }).toString();
  // The server makes xdotool's keyboard at its first key, with the layout that it began with.
  xdotool(`key ${X.Shift}`);
  execFileSync('setxkbmap', ['fr'], { env });
  return { env, xdotool, site: await startSite() };
}

describe('a real keyboard and wheel', (test) => {
  const desk = test.sharing(startDesk);
  const presses = () => pressesIn(desk.site.hid.keyboard).join(' ');
  const forget = () => (desk.site.hid.keyboard.length = desk.site.hid.pointer.length = 0);

  async function expectPresses(expected) {
    const done = () => presses().length >= expected.length && !desk.site.hid.held();
    await until(() => `${expected}, after ${presses()}`, done);
    assert.equal(presses(), expected);
    forget();
  }

  /** Clicks the host's screen. Without a window manager, X gives the keys to the window under the pointer. */
  async function takeControl(page) {
    await until('control', async () => {
      const text = await page.evaluate(() => document.querySelector('#input-state').textContent);
      if (!(await page.$('#screen.controlled'))) desk.xdotool('mousemove 300 300 click 1 sleep 0.3');
      return text.startsWith('You have the keyboard');
    });
    forget();
  }

  async function expectNotches() {
    const { pointer } = desk.site.hid;
    const notches = () =>
      pointer
        .flatMap(([, , , , , , up]) => Array(Math.abs((up << 24) >> 24)).fill(up < 128 ? 'u' : 'd'))
        .join('');
    const turns = [...`${'d'.repeat(15)}udud`];
    // A browser adds up the notches that come while it is busy, so each reversal waits for the last.
    desk.xdotool(`click ${WHEEL_DOWN}`);
    await until('a notch', notches);
    desk.xdotool(`click --repeat 14 --delay 5 ${WHEEL_DOWN}`);
    for (let count = 15; count <= turns.length; count++) {
      await until(
        () => `${count} notches, after ${notches()}`,
        () => notches().length >= count,
      );
      if (turns[count]) desk.xdotool(`click ${turns[count] === 'u' ? WHEEL_UP : WHEEL_DOWN}`);
    }
    assert.equal(notches(), turns.join(''));
  }

  /** For a host with a US layout that has dead keys. */
  async function expectCharacters(page) {
    await desk.site.setHostKeyboard('us(intl)', 'linux');
    await page.click('#open-keys');
    await page.click('#keyboard-choices summary');
    await page.click('#send-characters');
    await until('the choice', () =>
      page.evaluate(() => localStorage.farcam?.includes('"sendCharacters":true')),
    );
    await takeControl(page);
    desk.xdotool(`key ${X.KeyQ} keydown ${X.AltGr} key ${X.Digit0} keyup ${X.AltGr}`);
    await expectPresses('KeyA ShiftLeft+Digit2');
    desk.xdotool(
      `key ${X.BracketLeft} key ${X.KeyE} key ${X.KeyQ} keydown ${X.Ctrl} key ${X.KeyQ} keyup ${X.Ctrl}`,
    );
    await expectPresses('ShiftLeft+Digit6 KeyE KeyA ControlLeft+KeyA');
  }

  test('in Chromium a dead key does not stick, a notch is a notch, and characters are sent as they are meant', async () => {
    const flags = ['--use-fake-device-for-media-stream', '--window-position=0,0', '--window-size=1000,700'];
    const options = { viewport: null, storageState: await desk.site.browser.storageState() };
    const context = await startBrowser(flags, options, { env: desk.env, headless: false });
    const page = await desk.site.open({ context });
    await page.click('#join');
    await page.waitForSelector('#leave');
    await takeControl(page);
    desk.xdotool(`key ${X.BracketLeft}`);
    await expectPresses('BracketLeft');
    desk.xdotool(`key ${X.KeyE}`);
    await expectPresses('KeyE');

    desk.xdotool(`keydown ${X.KeyH}`);
    // A key that is really held stays down until X repeats it.
    await page.evaluate(
      () => new Promise((done) => addEventListener('keydown', ({ repeat }) => repeat && done())),
    );
    await until('the held key', desk.site.hid.held);
    desk.xdotool(`keyup ${X.KeyH}`);
    await until('its release', () => !desk.site.hid.held());

    await expectNotches();
    await expectCharacters(page);
  });

  test("in Firefox a Shift counts from before control and ends under the browser's menu, and the rest is as in Chromium", async () => {
    // Automation pretends that its window has the focus, which leaves dead keys without an input method.
    const preferences = { 'focusmanager.testmode': false };
    const firefox = await startFirefox({ env: desk.env, headless: false, preferences });
    const page = await joinInFirefox(await firefox.open(await desk.site.pair('--allow-input')));
    afterTest(() => page.evaluate(() => document.querySelector('#leave').click()));
    await page.waitForSelector('#leave', { visible: true });
    desk.xdotool(`mousemove 300 300 keydown ${X.Shift}`);
    await takeControl(page);
    desk.xdotool(`key ${X.KeyH} keyup ${X.Shift}`);
    await expectPresses('ShiftLeft+KeyH');

    // With Shift, Firefox opens its own menu whatever the page says, and the menu gets the keys.
    const windows = () => desk.xdotool('search --onlyvisible --name .*').split('\n').length;
    const before = windows();
    desk.xdotool(`keydown ${X.Shift} click 3`);
    await until('the menu', () => windows() > before);
    desk.xdotool(`keyup ${X.Shift} key Escape`);
    await until('the menu to close', () => windows() === before);
    desk.xdotool(`key ${X.KeyH} key ${X.KeyE}`);
    await expectPresses('KeyH KeyE');

    await expectNotches();
    await expectCharacters(page);
  });
});
