// What the call page says of other people, other tabs and the host, against what really happens.
import assert from 'node:assert/strict';
import { startBrowser } from '../support/browsers/chromium.js';
import { readFifo } from '../support/media/pipes.js';
import { makeFifos, runFarcam, startRelay, startSender } from '../support/processes.js';
import { describe, temporaryFolder, until } from '../support/suite.js';
import { command } from '../support/web.js';
import { assertAccessible, LAPTOP, openKinds, says, startSite } from './meeting-site.js';
import { answerLayout, joined, senderOf } from './page-call.js';

const SILENT = ['--camera', 'none', '--mic', 'none'];

/** Runs in the page: while `window.cut` is set it reaches nobody, and `cutOff` also ends what is open. */
function breakableNetwork() {
  const sockets = [];
  window.WebSocket = new Proxy(WebSocket, {
    construct: (Socket, [url]) => (
      sockets.push(new Socket(window.cut ? `${url}-away` : url)),
      sockets.at(-1)
    ),
  });
  const ask = fetch;
  window.fetch = (...args) => (window.cut ? Promise.reject(new TypeError()) : ask(...args));
  window.cutOff = () => ((window.cut = true), sockets.forEach((socket) => socket.close()));
  navigator.mediaDevices.getDisplayMedia = async () => {
    const canvas = document.createElement('canvas');
    setInterval(() => canvas.getContext('2d').fillRect(0, 0, 9, 9), 100);
    return canvas.captureStream();
  };
}

describe('what the call page says is so', (test) => {
  const site = test.sharing(startSite);

  async function ownRelay(args = [], options = undefined) {
    const relay = await startRelay(['--http', '127.0.0.1:0', '--mode', '160x90@10', ...args], options);
    const address = await senderOf(relay);
    const caller = async () => (await command(address, 'status')).client;
    async function call(name, ...more) {
      const sender = startSender(relay, ['--name', name, ...SILENT, ...more]);
      await until(`the call of ${name}`, async () => (await caller()) === name);
      return sender;
    }
    return { relay, address, caller, call };
  }

  test('a second tab undoes no mute and opens no camera, and what it turns off is off in both', async () => {
    const browser = await startBrowser([], { viewport: LAPTOP });
    const first = await browser.open(site.url);
    const second = await browser.open(site.url);
    const buttons = (page) => Promise.all(['#mute', '#camera-off'].map((id) => page.textContent(id)));
    const OFF = ['Unmute', 'Start camera'];
    await joined(first);
    await first.click('#mute');
    await first.click('#camera-off');
    await says(second, '#camera-off', /^Start camera$/);
    await second.selectOption('#speaker', { index: 2 });
    assert.deepEqual(await buttons(second), OFF);
    const reloaded = async (page) => {
      await page.reload();
      await page.waitForSelector('#join:enabled');
      return buttons(page);
    };
    assert.deepEqual(await reloaded(first), OFF);
    await first.click('#join');
    await says(first, '#health', /^Connected$/);
    const { client_stages: stages } = await site.status();
    assert.match(stages.capture, /^camera\.off .* sound\.muted/);

    await second.click('#mute');
    await second.click('#camera-off');
    await second.waitForFunction(() => document.querySelector('#preview').currentTime > 0.3);
    assert.deepEqual([await buttons(first), await reloaded(first)], [OFF, OFF]);
  });

  test('Join names whoever is in the call now, and ends no other call', async () => {
    const { address, caller, call } = await ownRelay();
    const page = await joined(await site.open({ address, script: `(${breakableNetwork})()` }));
    const alice = await call('alice', '--take-over');
    await says(page, '#trouble', /^alice took the call over\.\nThe relay is in a call with alice\./);
    const newcomer = await site.open({ address });
    await says(newcomer, '#join', /^Join and take over$/);
    await alice.stop();
    await says(newcomer, '#join', /^Join$/);
    await says(page, '#join', /^Join again$/);
    const bob = await call('bob');
    await says(page, '#trouble', /in a call with bob\./);

    // The page's word is out of date when the button is pressed.
    await page.evaluate(() => (window.fetch = () => new Promise(() => {})));
    await bob.stop();
    const carol = await call('carol');
    await page.getByRole('button', { name: 'Join and take over' }).click();
    await says(page, '#trouble', /^The relay is in a call with carol\./);
    assert.deepEqual([await caller(), await openKinds(page)], ['carol', '']);
    await page.getByRole('button', { name: 'Join and take over' }).click();
    assert.equal(await carol.exited, 1);
  });

  test('a call that another has taken during an outage ends, and the camera stays closed', async () => {
    const { address, caller, call } = await ownRelay();
    const page = await joined(await site.open({ address, script: `(${breakableNetwork})()` }));
    await page.click('#share');
    await until('the camera to close', async () => (await openKinds(page)) === 'audio');
    await page.evaluate(() => {
      window.answer = ({ video }) => (window.askedForCamera ||= !!video);
      window.cutOff();
    });
    await until('the relay to be free', async () => (await caller()) === null);
    await call('alice');
    await page.evaluate(() => (window.cut = false));
    await says(page, '#heading', /^The call has ended$/);
    await says(page, '#trouble', /in a call with alice\./);
    await until('the devices to close', async () => (await openKinds(page)) === '');
    assert.ok(!(await page.evaluate(() => window.askedForCamera)));
  });

  test('a recording, a look and a listener are shown before and in the call, until they end', async () => {
    const { address, relay } = await ownRelay([
      '--speaker-in',
      'test',
      '--feed1',
      'test',
      '--feed-mode',
      '160x90@2',
    ]);
    const page = await site.open({ address });
    await command(address, 'record-start', { feed: 1 });
    const recording = /^An operator at the inspector records the call and records the host's screen 1\.$/;
    await says(page, '#watchers', recording);
    await assertAccessible(page, 'recorded, before joining');
    await joined(page);
    await says(page, '#watchers', recording);
    await assertAccessible(page, 'recorded');
    assert.match(await page.title(), /^Recording/);
    await command(address, 'record-stop');
    await page.waitForSelector('#watchers', { state: 'hidden' });

    await command(address, 'preview');
    await says(page, '#watchers', /^An operator at the inspector looks at the camera\.$/);
    await page.evaluate(() => {
      // A seat stream that opens "speaker", and answers each ping with a beat.
      const socket = (window.listener = new WebSocket(`ws://${location.host}/send/seat`));
      socket.onopen = () => socket.send(Uint8Array.of(10, 7, ...new TextEncoder().encode('speaker')));
      socket.onmessage = () => socket.send(Uint8Array.of(16, 1));
    });
    await says(page, '#watchers', /^A program on the relay's computer hears the host\.$/);
    await page.evaluate(() => window.listener.close());
    await page.waitForSelector('#watchers', { state: 'hidden' });
    assert.match(relay.stderr, /An operator at the inspector records the call[^]*looks at the camera/);
  });

  test('a host that takes no keys is not said to be typed on', async () => {
    const home = temporaryFolder();
    const [path] = await makeFifos('hid');
    const reader = readFifo(path, () => {});
    const { address } = await ownRelay(['--hid-out', `pipe:${path}`], { home });
    const flags = ['--browser', '--allow-input', '--http', new URL(address).host];
    const link = (await runFarcam(['pair', ...flags], { home })).stdout.split('\n')[0];
    const page = await joined(await site.open({ address: link }));
    const frame = () => page.$eval('#screen', (screen) => getComputedStyle(screen).outlineColor);
    await page.click('#control');
    await says(page, '#input-state', /^You have the keyboard/);
    const green = await frame();
    await page.click('#control');
    reader.destroy();

    await page.click('#open-keys');
    await page.fill('#text', 'hello');
    await page.click('#paste');
    await answerLayout(page, 'us', 'windows');
    await says(page, '#pasted', /^The host takes no keys\..* Nothing was typed\.$/);
    await page.click('#control');
    await says(page, '#input-state', /^The host takes no keys/);
    assert.notEqual(await frame(), green);
    readFifo(path, () => {});
    await until('the green frame', async () => (await frame()) === green);
  });
});
