import assert from 'node:assert/strict';
import { startBrowser } from '../support/browsers/chromium.js';
import { joinInFirefox, startFirefox } from '../support/browsers/firefox.js';
import { linuxHost } from '../support/host/linux-host.js';
import { runFarcam, startRelay } from '../support/processes.js';
import { describe, temporaryFolder, until } from '../support/suite.js';
import { assertAccessible, says } from './meeting-site.js';
import { answerLayout, joined, senderOf } from './page-call.js';

const PASSWORD = 'Zam@2027#!{w}';
const SMALL = ['--mode', '320x180@5', '--feed1', 'test:desktop', '--feed-mode', '320x180@5'];

describe('paste in a browser, for a French host', (test) => {
  const site = test.sharing(async () => {
    const home = temporaryFolder();
    const host = await linuxHost('fr');
    const relay = await startRelay(['--http', '127.0.0.1:0', ...SMALL, ...host.args], { home });
    const http = new URL(await senderOf(relay)).host;
    const pair = async (name) =>
      (await runFarcam(['pair', name, '--browser', '--allow-input', '--http', http], { home })).stdout.split(
        '\n',
      )[0];
    const browser = await startBrowser([], {
      permissions: ['camera', 'microphone', 'clipboard-read', 'clipboard-write'],
    });
    const page = await joined(await browser.open(await pair('chromium')));
    return { host, relay, page, browser, pair };
  });

  async function enter(text) {
    const { page, host } = site;
    host.text = '';
    if (!(await page.isVisible('#text'))) await page.click('#open-keys');
    await page.fill('#text', text);
  }
  const hostHas = (text) =>
    until(
      () => `the host to have "${text}", and not "${site.host.text}"`,
      () => site.host.text === text,
    );
  async function control() {
    await site.page.click('#screen');
    await says(site.page, '#input-state', /^You have the keyboard/);
  }

  test('it asks for the layout before the first paste, hides a password, and types it rightly', async () => {
    const { page, host } = site;
    await enter(PASSWORD);
    assert.equal(await page.$eval('#text', (text) => getComputedStyle(text).webkitTextSecurity), 'disc');
    await page.click('#paste');
    await page.locator('#host-layout optgroup').first().waitFor({ state: 'attached' });
    assert.deepEqual(
      [await page.inputValue('#host-layout'), await page.inputValue('#host-system')],
      ['', ''],
    );
    await assertAccessible(page, 'the question');
    await page.keyboard.press('Escape');
    await says(page, '#pasted', /layout is not set\. Nothing was typed\.$/);

    await page.click('#paste');
    await page.selectOption('#host-system', 'macos');
    await page.selectOption('#host-layout', 'de');
    await page.click('#save-layout');
    await says(page, '#layout-trouble', /Did you mean "de\(mac\)"/);
    assert.equal(host.text, '');
    await answerLayout(page, 'fr', 'linux');
    await says(page, '#pasted', /^Typed 13 of 13 characters, for the fr layout\.$/);
    await hostHas(PASSWORD);
  });

  test('typographic text is offered in plain forms, and a hidden text is not quoted', async () => {
    const { page, host } = site;
    await enter('It’s done — see the “final” draft\u202f!');
    await page.click('#paste');
    await says(page, '#paste-status', /cannot type \d of the hidden text’s characters\. Nothing was typed\./);
    await page.uncheck('#hide-text');
    await page.click('#paste');
    await says(page, '#paste-status', /cannot type .*U\+202F/);
    await assertAccessible(page, 'the offer');
    assert.equal(host.text, '');
    await page.click('#paste-plain');
    // Linux has the curly quotes, so those stay.
    await hostHas('It’s done -- see the “final” draft !');
  });

  test('a double click on "Type it" types once', async () => {
    const { page } = site;
    await says(page, '#pasted', /^Typed/);
    for (const text of ['a', 'crêpe et thé, pour deux']) {
      await enter(text);
      await page.dblclick('#paste', { delay: 150 });
      await says(page, '#pasted', new RegExp(`^Typed ${text.length} of`));
      await hostHas(text);
    }
  });

  for (const [way, cancel] of Object.entries({
    Escape: (page) => page.keyboard.press('Escape'),
    Cancel: (page) => page.click('#cancel-paste'),
  }))
    test(`with Keys closed, progress shows, and ${way} stops it at the count that the host has`, async () => {
      const { page, host } = site;
      await enter('x'.repeat(9000));
      await page.click('#paste');
      await page.click('#close-panel');
      if (way === 'Cancel') await page.click('#full-screen');
      await says(page, '#paste-status', /^Typing: [1-9]\d* of 9000/);
      await cancel(page);
      await says(page, '#paste-status', /^The paste stopped after \d+ of 9000/);
      await hostHas('x'.repeat(Number(/\d+/.exec(await page.textContent('#paste-status'))[0])));
      await page.evaluate(() => document.fullscreenElement && document.exitFullscreen());
      assert.equal(host.capsLock, false);
    });

  test("one shortcut types the clipboard, with the host's Caps Lock on show and allowed for", async () => {
    const { page, host } = site;
    host.text = '';
    await page.click('#close-paste');
    await control();
    host.pressCapsLock();
    await says(page, '#caps-lock', /^Caps Lock is on/);
    await page.evaluate(() => navigator.clipboard.writeText('Été à Noël, 42'));
    await page.keyboard.press('Control+Alt+KeyV');
    await says(page, '#paste-status', /^Typed 14 of 14/);
    await hostHas('Été à Noël, 42');
    assert.deepEqual([host.capsLock, await page.textContent('#control')], [true, 'Hand back']);
    host.pressCapsLock();
    await page.locator('#caps-lock').waitFor({ state: 'hidden' });
  });

  test('where the page may not read the clipboard, an ordinary paste is typed, and control goes on', async () => {
    const { page, host } = site;
    host.text = '';
    await page.evaluate(async () => {
      await navigator.clipboard.writeText('sésame');
      navigator.clipboard.readText = () => Promise.reject(new DOMException('Denied.', 'NotAllowedError'));
    });
    await page.keyboard.press('Control+Alt+KeyV');
    await says(page, '#paste-status', /Press Ctrl\+V/);
    await page.keyboard.press('Control+KeyV');
    await says(page, '#paste-status', /^Typed 6 of 6/);
    await hostHas('sésame');
    assert.equal(await page.textContent('#control'), 'Hand back');
    await page.click('#leave');
  });

  test('in Firefox the text is hidden too, and the shortcut types the clipboard', async () => {
    const { host } = site;
    const firefox = await startFirefox();
    const page = await joinInFirefox(await firefox.open(await site.pair('firefox')));
    await page.locator('#open-keys').click();
    assert.match(await page.$eval('#layout-name', (name) => name.textContent), /fr, on Linux/);
    await page.type('#text', 'x');
    assert.equal(await page.$eval('#text', (text) => getComputedStyle(text).webkitTextSecurity), 'disc');
    await page.evaluate((text) => navigator.clipboard.writeText(text), PASSWORD);
    host.text = '';
    for (const key of ['Control', 'Alt', 'v']) await page.keyboard.down(key);
    for (const key of ['v', 'Alt', 'Control']) await page.keyboard.up(key);
    await hostHas(PASSWORD);
    await page.locator('#leave').click();
  });

  test('when the relay dies, the count stays on show', async () => {
    const { host, relay, browser } = site;
    const page = (site.page = await joined(await browser.open(await site.pair('again'))));
    await enter('x'.repeat(9000));
    await page.click('#paste');
    await page.click('#close-panel');
    await says(page, '#paste-status', /^Typing: [1-9]\d+ of 9000/);
    await relay.stop('SIGKILL');
    await says(page, '#paste-status', /The paste stopped after at least [1-9]\d+ of 9000 characters\.$/);
    const [, count] = /at least (\d+)/.exec(await page.textContent('#paste-status'));
    assert.ok(Number(count) <= host.text.length, `${count} of ${host.text.length}`);
  });
});
