import assert from 'node:assert/strict';
import sharp from 'sharp';
import { near, within } from '../support/checks.js';
import { startRelay, startSender } from '../support/processes.js';
import { describe, until } from '../support/suite.js';
import { command, get } from '../support/web.js';
import { assertAccessible, boxOf, LAPTOP, openKinds, PHONE, says, startSite } from './meeting-site.js';
import { joined, senderOf, watchConnections } from './page-call.js';

const BOTH = /^The host sees and hears you\.$/;

/** Runs in the page, and notes what each media element is told to play through, and how loud that gets. */
function tapPlayers() {
  const { play } = HTMLAudioElement.prototype;
  HTMLAudioElement.prototype.play = function () {
    const context = new AudioContext();
    const analyser = context
      .createMediaStreamSource(this.srcObject)
      .connect(new AnalyserNode(context, { fftSize: 32_768 }));
    const samples = new Float32Array(analyser.fftSize);
    window.played = { sinkId: this.sinkId, peak: 0 };
    setInterval(() => {
      analyser.getFloatTimeDomainData(samples);
      window.played.peak = Math.max(window.played.peak, ...samples);
    }, 100);
    return play.call(this);
  };
}

function countWakeLocks() {
  window.locks = 0;
  navigator.wakeLock.request = async () => (window.locks++, { release: async () => window.locks-- });
}

/** Runs in the page: a shared window that is red, square and never changes. */
function stillWindow() {
  navigator.mediaDevices.getDisplayMedia = async () => {
    const canvas = Object.assign(document.createElement('canvas'), { width: 200, height: 200 });
    const stream = canvas.captureStream();
    const paint = () =>
      Object.assign(canvas.getContext('2d'), { fillStyle: '#f00' }).fillRect(0, 0, 200, 200);
    const painting = setInterval(paint, 100);
    window.shared = { track: stream.getTracks()[0], freeze: () => clearInterval(painting) };
    return stream;
  };
}

const level = async (page) => Number(await page.getAttribute('#level', 'aria-valuenow'));

async function assertAboveTheFold(page, ...selectors) {
  const { width, height } = page.viewportSize();
  for (const selector of selectors) {
    const box = await boxOf(page, selector);
    within(box.y, 0, height - box.height, `the top of ${selector}`);
    within(box.x, 0, width - box.width + 0.5, `the left of ${selector}`);
  }
}

describe('a meeting in the call page', (test) => {
  const site = test.sharing(startSite);

  test('before joining there are a preview, a meter and a test sound, and nothing is sent', async () => {
    const sockets =
      'window.sockets = 0; WebSocket = new Proxy(WebSocket, { construct: (W, a) => (sockets++, new W(...a)) })';
    const page = await site.open({ script: `(${tapPlayers})(); (${watchConnections})(); ${sockets}` });
    await page.waitForFunction(() => document.querySelector('#preview').currentTime > 0.5);
    await until('the meter to move', async () => (await level(page)) > 20);
    const [sinkId] = await page.selectOption('#speaker', { index: 2 });
    await page.click('#test-sound');
    await page.waitForFunction(() => window.played?.peak > 0.1);
    assert.equal(await page.evaluate(() => window.played.sinkId), sinkId);
    await assertAboveTheFold(page, '#own', '#join', '#mute', '#test-sound');
    await assertAccessible(page, 'the join screen');
    await page.click('#camera-off');
    await until('the camera to close', async () => (await openKinds(page)) === 'audio');
    await page.click('#mute');
    await page.click('#open-settings');
    await assertAccessible(page, 'the join screen, muted, with its settings');
    assert.deepEqual(await page.evaluate(() => [window.sockets, window.connections.length]), [0, 0]);
    assert.equal((await site.status()).client, null);
  });

  test('a stray Space presses nothing again; leaving closes the devices and ends the wake lock', async () => {
    const page = await site.open({ script: `(${countWakeLocks})()` });
    await page.waitForSelector('#join:focus');
    await page.keyboard.press('Space');
    await says(page, '#host', BOTH);
    for (const key of ['Space', 'Enter']) await page.keyboard.press(key);
    await page.click('#mute');
    await page.keyboard.press('Space');
    await says(page, '#host', /^The host sees you\. You are muted\.$/);
    assert.equal(await page.evaluate(() => window.locks), 1);
    await page.click('#leave');
    await page.keyboard.press('Space');
    await until('both devices to close', async () => (await openKinds(page)) === '');
    await says(page, '#heading', /^You left the call$/);
    assert.deepEqual([await page.evaluate(() => window.locks), await page.title()], [0, 'Farcam']);
    await assertAccessible(page, 'after leaving');
    await page.click('#back');
    await until('the preview', async () => (await openKinds(page)) === 'audio,video');
    await joined(page);
    await page.keyboard.press('Space');
    await until('the picture', async () => (await site.status()).fps > 5);
    assert.ok(await page.isVisible('#leave'));
  });

  test("the host's screen fills any window, and has 1:1 and full screen", async () => {
    const page = await joined(await site.open());
    await page.waitForFunction(() => document.querySelector('#screen video').videoWidth === 1920);
    for (const window of [{ width: 2560, height: 1300 }, PHONE, { width: 800, height: 360 }, LAPTOP]) {
      await page.setViewportSize(window);
      const screen = await boxOf(page, '#screen');
      const bar = await boxOf(page, '#bar');
      near(screen.width, Math.min(window.width, ((window.height - bar.height) * 16) / 9), 1, 'its width');
      near(screen.width / screen.height, 16 / 9, 0.01, 'its shape');
      within(bar.height, 0, window === PHONE ? 150 : 70, "the bar's height");
      await assertAboveTheFold(page, '#screen', '#own', '#health', '#mute', '#leave', '#open-details');
    }
    const screen = await boxOf(page, '#screen');
    const own = await boxOf(page, '#own');
    assert.ok(own.x >= screen.x + screen.width, "on a laptop, one's own picture hides none of it");
    await page.click('#move');
    within((await boxOf(page, '#own')).x, 0, 20);
    await page.click('#zoom');
    assert.equal((await boxOf(page, '#screen')).width, 1920);
    await assertAccessible(page, 'at 1:1');
    await page.click('#zoom');
    await page.click('#full-screen');
    await until(
      'the whole height',
      async () => (await boxOf(page, '#screen')).height > page.viewportSize().height - 1,
    );
    await assertAccessible(page, 'in full screen');
    await page.mouse.move(LAPTOP.width / 2, 3);
    await page.click('#leave');
    await page.waitForFunction(() => !document.fullscreenElement);
  });

  test('mute, camera off and the figures are shown as the relay has them', async () => {
    const page = await joined(await site.open());
    await says(page, '#host', BOTH);
    await assertAccessible(page, 'in the call');
    const own = await boxOf(page, '#own');
    near(own.width / own.height, 320 / 240, 0.01, "the self-view's shape");
    const style = await page.$eval('#preview', (video) => [
      getComputedStyle(video).transform,
      getComputedStyle(video).objectFit,
    ]);
    assert.deepEqual(style, ['none', 'contain']);
    await page.click('#open-details');
    await says(
      page,
      '#figures-out',
      /^PathTCP, directRound trip\d+ msDelay\d+ msLossHidden by TCPLip sync(Exact|Sound \d+ ms \w+)Picture\d+×\d+, \d+ fpsSoundArriving$/,
    );
    await says(page, '#figures-back', /1920×1080/);
    await assertAccessible(page, 'with details');

    await page.click('#mute');
    assert.deepEqual(
      [
        await page.textContent('#mute'),
        await page.title().then((title) => title.split(' ')[0]),
        await page.isVisible('#muted'),
      ],
      ['Unmute', 'Muted', true],
    );
    assert.doesNotMatch(await page.textContent('#host'), /hears you/);
    await says(page, '#figures-out', /SoundNone$/);
    // The fake microphone beeps every half second.
    for (const end = Date.now() + 1200; Date.now() < end;) assert.equal(await level(page), 0);
    await page.click('#camera-off');
    await says(page, '#figures-out', /PictureNone/);
    await says(page, '#host', /^The host cannot see or hear you\.$/);
    await says(page, '#health', /^Connected$/);
    assert.equal(await page.locator('#slate:visible').evaluate((image) => image.naturalWidth), 320);
    await page.click('#open-settings');
    await assertAccessible(page, 'muted, with the camera off and the settings open');
    await page.click('#mute');
    await says(page, '#host', /^The host hears you\. Your camera is off\.$/);
    await until('the meter to move', async () => (await level(page)) > 20);
  });

  test('an unanswered or denied permission says what to do above the fold, before and in the call', async () => {
    const script = 'window.refusers = []; window.answer = () => new Promise((_, no) => refusers.push(no))';
    const page = await site.open({ script, viewport: PHONE });
    await says(
      page,
      '#trouble',
      /^Waiting for the camera and microphone\. If the browser asks, choose Allow\.$/,
    );
    await assertAccessible(page, 'waiting for permission');
    await page.evaluate(() => {
      const refusal = new DOMException('', 'NotAllowedError');
      window.answer = () => Promise.reject(refusal);
      window.refusers.forEach((refuse) => refuse(refusal));
    });
    await says(page, '#trouble', /^The camera and microphone are blocked\. Allow them/);
    await assertAboveTheFold(page, '#trouble', '#retry', '#join');
    await assertAccessible(page, 'denied');
    await page.click('#join');
    await says(page, '#health', /^No camera or microphone$/);
    await says(page, '#host', /^The host cannot see or hear you\.$/);
    await assertAboveTheFold(page, '#trouble', '#retry');
    await assertAccessible(page, 'denied, in the call');
    await page.evaluate(
      () => (window.answer = ({ video }) => video && Promise.reject(new DOMException('', 'NotFoundError'))),
    );
    await says(page, '#host', /^The host hears you\. It gets no picture\.$/);
    await says(page, '#trouble', /^No camera was found/);
    await page.evaluate(() => (window.answer = undefined));
    await says(page, '#host', BOTH);
    assert.ok(await page.isHidden('#notice'));
  });

  test('the paired browser may open its used link again, and a stranger may not', async () => {
    const page = await joined(await site.open({ address: site.link }));
    await page.click('#control');
    await until('control', async () => (await site.status()).controller === 'browser');
    await page.evaluate((link) => void (location.href = link), site.link);
    await page.waitForFunction(() => location.hash === '');
    assert.ok(await page.isVisible('#leave'), 'pasting it into the tab ends no call');
    const headers = { authorization: `Bearer ${site.link.split('=')[1]}` };
    const { status, body } = await get(`${site.url}/session`, { method: 'POST', headers });
    assert.deepEqual([status, /used already/.test(body)], [403, true]);
  });

  test('a shared window that stands still keeps reaching the host, and the camera stays off after it', async () => {
    const page = await joined(await site.open({ script: `(${stillWindow})()` }));
    const shown = async () => {
      const jpeg = Buffer.from((await command(site.url, 'preview')).jpeg, 'base64');
      const data = await sharp(jpeg).raw().toBuffer();
      const at = (x) => data.subarray(3 * (120 * 320 + x));
      return at(160)[0] > 200 && at(160)[1] < 60 && at(10)[0] < 30 ? 'red between bars' : 'other';
    };
    await page.click('#camera-off');
    await page.click('#share');
    await until('the window', async () => (await shown()) === 'red between bars');
    await page.evaluate(() => window.shared.freeze());
    await assertAccessible(page, 'sharing');
    // Past the span of the relay's figures and its slate.
    await page.waitForTimeout(3000);
    await until(
      'frames',
      async () => (await site.status()).fps > 5 && (await shown()) === 'red between bars',
    );
    await page.evaluate(() => window.shared.track.dispatchEvent(new Event('ended')));
    await says(page, '#host', /^The host hears you\. Your camera is off\.$/);
    assert.deepEqual(
      [await openKinds(page), await page.evaluate(() => window.shared.track.readyState)],
      ['audio', 'ended'],
    );
    await page.click('#share');
    await until('the window', async () => (await shown()) === 'red between bars');
    await page.click('#camera-off');
    await until(
      'the camera',
      async () => (await shown()) === 'other' && (await openKinds(page)) === 'audio,video',
    );
    await says(page, '#share', /^Share$/);
  });

  test('a busy, frozen or dead relay is never said to be watching; with no screen, the self-view takes the room', async () => {
    const relay = await startRelay(['--http', '127.0.0.1:0']);
    const address = await senderOf(relay);
    const page = await site.open({ address });
    const other = startSender(relay);
    await other.prints(/The relay is ready/);
    await says(page, '#join', /^Join and take over$/);
    await page.keyboard.press('Space');
    await assertAccessible(page, 'busy');
    await joined(page);
    await says(page, '#host', BOTH);
    within((await boxOf(page, '#own')).height, 0.8 * LAPTOP.height, LAPTOP.height, "the self-view's height");
    await assertAccessible(page, 'with no screen');

    relay.signal('SIGSTOP');
    await says(page, '#host', /^The host may not see or hear you\.$/);
    await says(page, '#health', /^(No answer|Reconnecting)$/);
    await relay.stop('SIGKILL');
    await says(page, '#trouble', /^The relay cannot be reached/);
    assert.deepEqual(
      [await page.title(), await page.textContent('#host'), await page.textContent('#caption')],
      ['Reconnecting · Farcam', 'The host may not see or hear you.', 'Not reaching the host'],
    );
    await assertAccessible(page, 'reconnecting');
    await page.click('#leave');
    await until('both devices to close', async () => (await openKinds(page)) === '');
    await page.click('#join');
    await says(page, '#trouble', /^The relay cannot be reached/);
    await assertAccessible(page, 'joining');
    await page.getByRole('button', { name: 'Cancel' }).click();
    await says(page, '#heading', /^Ready to join\?$/);
  });

  test('a first request that fails loses no invitation', async () => {
    const script = `const ask = fetch; window.fetch = (...args) => (window.online ? ask(...args) : Promise.reject(new TypeError()))`;
    const page = await site.open({ address: await site.pair('tablet', '--allow-input'), script });
    await says(page, '#trouble', /^The relay cannot be reached/);
    assert.deepEqual([await page.isDisabled('#join'), await openKinds(page)], [true, '']);
    await assertAccessible(page, 'not admitted');
    await page.evaluate(() => (window.online = true));
    await page.click('#retry');
    await says(page, '#who', /^tablet → relay$/);
  });
});
