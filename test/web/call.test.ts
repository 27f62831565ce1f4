import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { codec } from '../../transport/messages.js';
import { within } from '../support/checks.js';
import { startBrowser, startHidableBrowser } from '../support/browsers/chromium.js';
import { runFarcam, startRelay, startSender } from '../support/processes.js';
import { describe, temporaryFolder, until } from '../support/suite.js';
import { command, get, inspectorOf, socketStatus } from '../support/web.js';
import { joined, senderOf, stimulusCall, WITHOUT } from './page-call.js';

const HTTP = ['--http', '127.0.0.1:0'];
const TWO_CAMERAS = ['--use-fake-device-for-media-stream=device-count=2'];

/** Keeps every track that the page is given, and fails the next request if told to. */
function watchDevices() {
  const ask = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
  window.tracks = [];
  navigator.mediaDevices.getUserMedia = async (wanted) => {
    if (window.failure && wanted.video) throw new DOMException('', window.failure);
    const stream = await ask(wanted);
    window.tracks.push(...stream.getTracks());
    return stream;
  };
}

const live = (page, kind) =>
  page.evaluate(
    (wanted) =>
      window.tracks
        .filter((track) => track.kind === wanted && track.readyState === 'live')
        .map((track) => track.getSettings()),
    kind,
  );

/** Everything that a page sends to the relay, read off its socket. */
function tap(page) {
  const sent = [];
  page.on('websocket', (socket) =>
    socket.on(
      'framesent',
      ({ payload }) => socket.url().endsWith('/call') && sent.push(codec.decodeClient(payload)),
    ),
  );
  return { sent, count: (pick) => sent.filter(({ bundle }) => bundle && pick(bundle)).length };
}
const frames = ({ video }) => video;
const sounds = ({ audio }) => audio.length > 0;

async function fakeCall(script = '', browser = undefined) {
  const relay = await startRelay(HTTP);
  const url = await senderOf(relay);
  let tapped;
  const page = await (browser ?? (await startBrowser(TWO_CAMERAS))).open(url, async (each) => {
    tapped = tap(each);
    await each.addInitScript(watchDevices);
    await each.addInitScript(script);
  });
  const flows = async () => {
    tapped.sent.length = 0;
    await until('picture and sound', () => tapped.count(frames) > 20 && tapped.count(sounds) > 20);
    await until('playout', async () => (await command(url, 'status')).fps > 5);
  };
  return { relay, url, page, flows, ...tapped };
}

describe('the sender page', (test) => {
  test('the stimulus reaches the sinks at 720p30 in lip sync, with no calibration', async () => {
    const { record, ownOffsetMs } = await stimulusCall();
    const report = await (await record(12))();
    within(ownOffsetMs, -10, 10, "the tracks' own offset");
    within(report.paired_event_count, 8, 13);
    within(report.median_skew_ms, -35, 35);
  });

  for (const [without, video, audio] of [
    ['nothing', 'h264', 'opus'],
    ['h264', 'vp8', 'opus'],
    ['webCodecs', undefined, undefined],
  ]) {
    test(`${video ?? 'JPEG'} and ${audio ?? 'PCM'} carry a call, also from a hidden tab`, async () => {
      const browser = await startHidableBrowser();
      const { page, flows, sent, url } = await fakeCall(WITHOUT[without], browser);
      await joined(page);
      await flows();
      const bundles = sent.map(({ bundle }) => bundle).filter(Boolean);
      assert.deepEqual(
        [bundles.find(frames).video.codec, bundles.find(sounds).audio[0].codec],
        [video, audio],
      );
      assert.equal(/no video encoder/.test(await page.textContent('#fallback')), !video);
      await browser.hide(page);
      // Past the age limit and the span of the relay's figures, so that they are of a hidden tab alone.
      await sleep(3500);
      await until('the call to flow', async () => {
        const { fps, health, drops } = await command(url, 'status');
        assert.equal(drops['video.undecodable'], undefined);
        return fps > 10 && health === 'flowing';
      });
    });
  }

  test("a hidden tab's title says when a recording begins and ends", async () => {
    const browser = await startHidableBrowser();
    const { page, url } = await fakeCall('', browser);
    await joined(page);
    const evaluate = await browser.hide(page);
    const title = () => evaluate('document.title');
    await command(url, 'record-start');
    await until('the title to name it', async () => (await title()).startsWith('Recording'));
    await command(url, 'record-stop');
    await until('the title to drop it', async () => !(await title()).includes('Recording'));
  });

  test('by keyboard, mute sends no sample and camera off ends the track; both are remembered', async () => {
    const { page, flows, sent, count } = await fakeCall();
    await page.waitForSelector('#join:focus');
    await page.keyboard.press('Enter');
    await flows();
    for (const key of ['Tab', 'Space', 'Tab', 'Space']) await page.keyboard.press(key);
    await until('the track to end', async () => (await live(page, 'video')).length === 0);
    const quiet = async () => {
      await until('a report', () => sent.at(-1)?.report?.microphoneOn === false);
      sent.length = 0;
      await until('more reports', () => sent.length > 5);
      assert.deepEqual([count(sounds), count(frames)], [0, 0]);
    };
    await quiet();
    await page.click('#open-settings');
    await page.click('#later');
    await page.reload();
    await page.click('#open-settings');
    await page.getByText('Sound 5 ms later').waitFor();
    await page.click('#close-panel');
    await page.click('#join');
    await quiet();
    assert.deepEqual(await live(page, 'video'), []);
    await page.click('#mute');
    await page.click('#camera-off');
    await flows();
  });

  test('a change of device, an unplugged one and a restarted relay need no reload', async () => {
    const { page, flows, relay, url } = await fakeCall();
    await joined(page);
    await page.click('#open-settings');
    const [chosen] = await page.selectOption('#camera', { index: 2 });
    await page.uncheck('#echoCancellation');
    await until(
      'the new devices',
      async () =>
        (await live(page, 'video'))[0]?.deviceId === chosen &&
        (await live(page, 'audio'))[0]?.echoCancellation === false,
    );
    await flows();
    await page.evaluate(() => {
      window.failure = 'OverconstrainedError';
      window.tracks.findLast(({ kind }) => kind === 'video').dispatchEvent(new Event('ended'));
    });
    await page.getByText('The chosen camera is not plugged in').waitFor();
    await page.evaluate(() => (window.failure = 'NotReadableError'));
    await page.getByText('The camera is busy').waitFor();
    await page.evaluate(() => (window.failure = undefined));
    await flows();
    await relay.stop('SIGKILL');
    await page.getByText('Reconnecting').waitFor();
    const again = await startRelay(['--http', new URL(url).host]);
    await flows();
    const inspector = await page.context().open(await inspectorOf(again));
    await inspector.click('[data-stage="bundler"]');
    await inspector.waitForSelector('.lit[data-state="paired"]');
  });

  test('a denied permission, an insecure origin and a busy relay each say what to do', async () => {
    const { page, relay } = await fakeCall(
      '',
      await startBrowser(['--deny-permission-prompts'], { permissions: [] }),
    );
    const other = startSender(relay);
    await other.prints(/The relay is ready/);
    await page.getByText('The relay is in a call with client. You can take it over.').waitFor();
    await page.getByRole('button', { name: 'Take over' }).click();
    await page.getByText(/The camera and microphone are blocked. Allow them/).waitFor();
    await page.addInitScript(() => Object.defineProperty(window, 'isSecureContext', { value: false }));
    await page.reload();
    await page.getByText(/only on a secure page/).waitFor();
  });

  test('a link works once; a used or expired one, no link, a foreign origin and a revoked browser are refused', async () => {
    const state = ['--state-dir', temporaryFolder(), '--tls'];
    await runFarcam(['pair', 'somebody', ...state]);
    const url = await senderOf(await startRelay([...HTTP, ...state]));
    const invite = async (...more) =>
      (await runFarcam(['pair', 'phone', '--browser', '--http', new URL(url).host, ...state, ...more]))
        .stdout;
    const printed = await invite();
    const expired = await invite('--minutes', '0.01');
    assert.match(printed, /[▀▄█]{5}/);
    const [link, tooLate] = [printed, expired].map((text) => text.split('\n')[0]);
    const page = await joined(await (await startBrowser([], { ignoreHTTPSErrors: true })).open(link));
    assert.equal(page.url(), url);

    const stranger = await startBrowser([], { ignoreHTTPSErrors: true });
    for (const [address, words] of [
      [link, /link is used already/],
      [tooLate, /link is expired/],
      [url, /not paired/],
    ]) {
      const refused = await stranger.open(address);
      await refused.getByText(words).waitFor();
      assert.ok(await refused.isDisabled('#join'));
    }
    const answer = await stranger.pages()[0].evaluate(
      async (address) => {
        const socket = new WebSocket(address);
        return (await new Promise((resolve) => (socket.onopen = socket.onerror = resolve))).type;
      },
      `${url.replace('http', 'ws')}/call`,
    );
    assert.equal(answer, 'error');
    const [{ name, value }] = await page.context().cookies();
    const foreign = {
      rejectUnauthorized: false,
      headers: { origin: 'https://elsewhere.example', cookie: `${name}=${value}` },
    };
    assert.deepEqual(
      [
        await socketStatus(`${url}/call`, foreign),
        (await get(`${url}/session`, { ...foreign, method: 'POST' })).status,
      ],
      [403, 403],
    );
    await runFarcam(['pair', 'phone', '--revoke', ...state]);
    await page.getByText('This credential is revoked').waitFor();
    // The socket is now refused before its upgrade, so the page has to ask why.
    await Promise.all([page.waitForResponse('**/send/session'), page.click('#join')]);
    await page.getByText('This credential is revoked').waitFor();
  });
});
