import assert from 'node:assert/strict';
import { near } from '../support/checks.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { pressesIn } from '../support/host/key-presses.js';
import { describe, until } from '../support/suite.js';
import { assertAccessible, boxOf, PHONE, says, startSite } from './meeting-site.js';
import { answerLayout, joined } from './page-call.js';

const IN_CONTROL = /^You have the keyboard and mouse/;
const CTRL_ALT = 0b101;

/** Runs in the page, and notes both ways of locking the keyboard. */
function watchLocks() {
  const { requestFullscreen } = Element.prototype;
  Element.prototype.requestFullscreen = function (options) {
    window.lockOption = options.keyboardLock;
    return requestFullscreen.call(this, options);
  };
  for (const name of ['lock', 'unlock']) {
    const real = navigator.keyboard[name].bind(navigator.keyboard);
    navigator.keyboard[name] = () => ((window.locked = name === 'lock'), real());
  }
}

/** Takes away what Safari on an iPhone lacks, or lacked until lately. */
const AS_IPHONE = `
  for (const name of ['MediaStreamTrackProcessor', 'MediaStreamTrackGenerator', 'AudioEncoder', 'AudioDecoder', 'AudioData']) delete window[name];
  for (const name of ['keyboard', 'wakeLock', 'permissions']) delete Navigator.prototype[name];
  for (const name of ['requestFullscreen', 'requestPointerLock']) delete Element.prototype[name];
  for (const each of [HTMLMediaElement, AudioContext]) delete each.prototype.setSinkId;
  delete Document.prototype.fullscreenEnabled;
  delete MediaDevices.prototype.getDisplayMedia;`;

describe('controlling the host from the call page', (test) => {
  const site = test.sharing(startSite);
  const controller = async () => (await site.status()).controller;
  const pressed = () =>
    site.hid.keyboard.filter((report) => report[2]).map(([modifiers, , key]) => [modifiers, key]);
  /** Each change of the buttons that are held. */
  const buttons = () =>
    site.hid.pointer
      .filter(([mouse]) => mouse === 1)
      .map((report) => report[1])
      .filter((held, at, all) => held !== (all[at - 1] ?? 0));
  const place = () => {
    const report = Buffer.from(site.hid.pointer.findLast(([mouse]) => mouse === 2) ?? Array(8).fill(0));
    return [2, 4].map((at) => report.readUInt16LE(at) / 0x7fff);
  };
  const forget = () => (site.hid.keyboard.length = site.hid.pointer.length = 0);
  async function expectPresses(expected) {
    const presses = () => pressesIn(site.hid.keyboard).join(' ');
    await until(
      () => `${expected}, after ${presses()}`,
      () => presses().length >= expected.length && !site.hid.held(),
    );
    assert.equal(presses(), expected);
    forget();
  }

  test('a click takes control, Ctrl+Alt+M mutes while typing, and Ctrl+Alt+Enter hands back', async () => {
    const page = await joined(await site.open({ script: `(${watchLocks})()` }));
    forget();
    await page.click('#screen');
    await says(page, '#input-state', IN_CONTROL);
    await assertAccessible(page, 'in control');
    for (const keys of ['KeyA', 'Control+Alt+KeyM', 'KeyB']) await page.keyboard.press(keys);
    assert.match(await page.title(), /^Muted/);
    // The bar's own button does not end control either.
    await page.click('#mute');
    await page.keyboard.press('KeyC');
    await until('the keys', () => site.hid.text() === 'abc');
    // AltGr+M is µ on a German keyboard, and no shortcut, though Windows may call it Ctrl+Alt.
    await page.locator('#main-area').evaluate((area) => {
      for (const type of ['keydown', 'keyup'])
        for (const [code, key] of [
          ['AltRight', 'AltGraph'],
          ['KeyM', 'µ'],
        ])
          area.dispatchEvent(
            new KeyboardEvent(type, { code, key, ctrlKey: true, altKey: true, bubbles: true }),
          );
    });
    assert.deepEqual([buttons(), await page.textContent('#mute')], [[], 'Mute']);

    await page.click('#full-screen');
    await page.waitForFunction(() => document.fullscreenElement);
    assert.deepEqual(await page.evaluate(() => [window.locked, window.lockOption]), [true, 'browser']);
    await page.keyboard.press('Escape');
    await until('Escape', () => pressed().at(-1)[1] === 41);
    for (const key of ['ControlLeft', 'AltLeft']) await page.keyboard.down(key);
    await until('the modifiers', () => site.hid.keyboard.at(-1)[0] === CTRL_ALT);
    await page.keyboard.press('Enter');
    await until('their release', async () => !site.hid.held() && (await controller()) === null);
    for (const key of ['ControlLeft', 'AltLeft']) await page.keyboard.up(key);
    assert.deepEqual([pressed().length, await page.evaluate(() => window.locked)], [4, false]);
    await page.keyboard.press('Escape');
    await page.waitForFunction(() => !document.fullscreenElement);
    await page.keyboard.press('Control+Alt+Enter');
    await says(page, '#input-state', IN_CONTROL);
    await page.click('#control');
    await until('the end of control', async () => (await controller()) === null);
  });

  test('the menu presses the keys that browsers keep; at 1:1 the pointer reaches every corner', async () => {
    const page = await joined(await site.open());
    forget();
    await page.click('#open-keys');
    await assertAccessible(page, 'with the keys open');
    for (const name of ['Ctrl+Alt+Del', 'Ctrl+W'])
      await page.getByRole('button', { name, exact: true }).click();
    await answerLayout(page, 'fr', 'windows');
    // A French W lies where an American Z does.
    await expectPresses('ControlLeft+AltLeft+Delete ControlLeft+KeyZ');
    await page.click('#close-panel');
    await page.click('#zoom');
    await page.click('#control');
    await says(page, '#input-state', IN_CONTROL);
    const { width, height } = await boxOf(page, '#viewport');
    await page.mouse.move(width - 3, height - 3);
    await until('the far corner', () => place().every((share) => share > 0.99));
    await page.mouse.move(3, 3);
    await until('the near corner', () => place().every((share) => share < 0.01));
  });

  test("on a phone without Chromium's own APIs, fingers click, drag and scroll, and the on-screen keyboard types", async () => {
    await site.setHostKeyboard('us', 'windows');
    const phone = {
      viewport: PHONE,
      isMobile: true,
      hasTouch: true,
      storageState: await site.browser.storageState(),
    };
    const context = await startBrowser([], phone);
    const page = await site.open({ context, script: AS_IPHONE });
    await page.waitForSelector('#join:enabled');
    await page.tap('#test-sound');
    await assertAccessible(page, 'the join screen of a phone');
    await joined(page);
    assert.deepEqual([await page.isHidden('#share'), await page.isHidden('#full-screen')], [true, true]);
    await page.tap('#screen');
    await says(page, '#input-state', IN_CONTROL);
    await assertAccessible(page, 'in control on a phone');
    const session = await context.newCDPSession(page);
    const box = await boxOf(page, '#screen');
    const touch = (type, ...places) =>
      session.send('Input.dispatchTouchEvent', {
        type: `touch${type}`,
        touchPoints: places.map(([x, y], id) => ({
          id,
          x: box.x + x * box.width,
          y: box.y + y * box.height,
        })),
      });
    forget();
    await page.touchscreen.tap(box.x + box.width / 4, box.y + box.height / 2);
    await until('a click', () => buttons().join() === '1,0');
    near(place()[0], 0.25, 0.01);
    await touch('Start', [0.7, 0.7]);
    await until('a right click', () => buttons().join() === '1,0,2,0');
    await touch('End');
    await Promise.all([touch('Start', [0.1, 0.1]), touch('Move', [0.5, 0.5])]);
    await until('a drag', () => buttons().at(-1) === 1 && Math.abs(place()[0] - 0.5) < 0.01);
    await touch('End');
    await touch('Start', [0.4, 0.9], [0.6, 0.9]);
    await touch('Move', [0.4, 0.1], [0.6, 0.1]);
    await touch('End');
    await until('the wheel to turn down', () => site.hid.pointer.some((report) => report[6] > 127));
    assert.equal(buttons().join(), '1,0,2,0,1,0');

    await page.tap('#keyboard');
    // As an Android keyboard does: it composes a word, and then corrects it.
    const compose = (text) =>
      session.send('Input.imeSetComposition', {
        text,
        selectionStart: text.length,
        selectionEnd: text.length,
      });
    await compose('Teh');
    await page.keyboard.insertText('The');
    await page.keyboard.insertText('é');
    await says(page, '#input-state', /cannot type "é"/);
    await page.keyboard.insertText('’');
    for (const key of ['Backspace', 'Enter', 'Backspace']) await page.keyboard.press(key);
    await expectPresses(
      'ShiftLeft+KeyT KeyE KeyH Backspace Backspace KeyH KeyE Quote Backspace Enter Backspace',
    );

    // As sliding on the space bar does.
    await page.keyboard.insertText('abc');
    await page.locator('#soft-keys').evaluate((field) => (field.selectionEnd -= 2));
    for (const text of ['x', 'y']) await page.keyboard.insertText(text);
    await expectPresses('KeyA KeyB KeyC KeyX KeyY');

    await compose('teh');
    await page.tap('#screen');
    await page.keyboard.insertText('the');
    await says(page, '#input-state', /correction was not typed/);
    await page.keyboard.insertText('z');
    await expectPresses('KeyT KeyE KeyH KeyZ');

    // A real keyboard, while the one on the screen is open.
    for (const keys of ['Shift+Tab', 'Alt+F4', 'Shift+KeyA', 'Alt+KeyF', 'Shift+Enter'])
      await page.keyboard.press(keys);
    await expectPresses('ShiftLeft+Tab AltLeft+F4 ShiftLeft+KeyA AltLeft+KeyF ShiftLeft+Enter');
  });

  test("the user's own buttons and keyboard choices are kept, and bad ones are refused", async () => {
    await site.setHostKeyboard('fr', 'macos');
    const page = await joined(await site.open());
    await page.click('#open-keys');
    await page.click('#keyboard-choices summary');
    for (const [keys, name] of [
      ['Cmd+Shift+A', '<b>Mute</b>'],
      ['F13', ''],
      ['Ctrl+Foo', ''],
    ]) {
      await page.fill('#shortcut-keys', keys);
      await page.fill('#shortcut-name', name);
      await page.getByRole('button', { name: 'Add' }).click();
    }
    await says(page, '#shortcut-problem', /No key is called "Foo"/);
    assert.equal(await page.inputValue('#shortcut-keys'), 'Ctrl+Foo');
    await page.getByRole('button', { name: 'Remove F13' }).click();
    await page.check('#command-as-ctrl');
    await page.selectOption('#hand-back', 'F8');
    await assertAccessible(page, "with the keyboard's choices open");
    const stored = await page.evaluate(() => localStorage.farcam);
    await page.click('#leave');
    await until('the relay to be free', async () => (await site.status()).client === null);

    const damaged = stored.replace('"shortcuts":[', '"shortcuts":[null,{"name":1},');
    const next = await joined(
      await site.open({ script: `localStorage.farcam = ${JSON.stringify(damaged)};` }),
    );
    forget();
    await next.click('#open-keys');
    const names = await next.locator('#chords button').allTextContents();
    assert.deepEqual(
      [names[0], names.slice(-2), names.includes('Alt+F4')],
      ['⌘+Tab', ['Right', '<b>Mute</b>'], false],
    );
    await next.getByRole('button', { name: '<b>Mute</b>', exact: true }).click();
    for (const keys of ['ControlRight+KeyF', 'Meta+KeyC', 'Meta+ArrowLeft']) await next.keyboard.press(keys);
    await expectPresses('ShiftLeft+MetaLeft+KeyQ ControlRight+KeyF ControlLeft+KeyC Home');
    await next.keyboard.press('F8');
    await until('the end of control', async () => (await controller()) === null);
    assert.deepEqual(pressed(), []);
  });
});
