// Mute, camera off and the end of sharing, judged by the bytes at the sinks and in a recording.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import sharp from 'sharp';
import { startBrowser } from '../support/browsers/chromium.js';
import { framesOf, samplesOf } from '../support/media/ffmpeg.js';
import { startFirefox } from '../support/browsers/firefox.js';
import { startGatewaySite } from '../support/servers/gateway.js';
import { asScript } from '../support/browsers/page-script.js';
import { frameReader, makePipes, readFifo } from '../support/media/pipes.js';
import { afterTest, describe, temporaryFolder, until } from '../support/suite.js';
import { senderOf, watchConnections } from './page-call.js';

/** Slates come five times a second, and Firefox repeats a last picture once a second. */
const SLATES = 7;
const MODE = ['--mode', '160x120@15'];

/** Runs in the page: a green camera, a red window and a steady tone, so that the sinks show which one plays. */
function plainDevices() {
  function painted(fillStyle) {
    const canvas = Object.assign(document.createElement('canvas'), { width: 160, height: 120 });
    const pen = canvas.getContext('2d');
    let turn = 0;
    // Like a real camera, it takes a moment over its first frame.
    setInterval(() => {
      if (turn++ < 5) return;
      Object.assign(pen, { fillStyle }).fillRect(0, 0, 160, 120);
      Object.assign(pen, { fillStyle: '#888' }).fillRect(turn % 160, 0, 2, 2);
    }, 66);
    return canvas.captureStream();
  }
  function tone() {
    const context = new AudioContext();
    const oscillator = new OscillatorNode(context);
    oscillator.start();
    return oscillator.connect(context.createMediaStreamDestination()).stream;
  }
  navigator.mediaDevices.getUserMedia = async ({ video }) => (video ? painted('#0c0') : tone());
  navigator.mediaDevices.getDisplayMedia = async () => painted('#e00');

  const { addTransceiver } = RTCPeerConnection.prototype;
  RTCPeerConnection.prototype.addTransceiver = function (...args) {
    if (window.udpBlocked) throw new Error('UDP is blocked.');
    return addTransceiver.apply(this, args);
  };
  /** As a faulty browser might: it keeps sending a picture and a sound of its own, whatever the page does. */
  window.goOnSending = async () => {
    const [video, audio] = window.connections.at(-1).getSenders();
    await video.replaceTrack(painted('#0c0').getTracks()[0]);
    await audio.replaceTrack(tone().getTracks()[0]);
    RTCRtpSender.prototype.replaceTrack = RTCRtpSender.prototype.setParameters = async () => {};
  };
}

const colourOf = ([red, green, blue]) =>
  green > 120 && red < 80 && blue < 80 ? 'camera' : red > 150 && green < 80 && blue < 80 ? 'window' : 'other';

/** The kinds in a list of frames, with repeats and whatever is neither device left out. */
const story = (kinds) =>
  kinds.filter((kind) => kind !== 'other').filter((kind, at, all) => kind !== all[at - 1]);

async function watchSinks(status) {
  const { paths, relayArgs } = await makePipes();
  const frames = [];
  const sound = [];
  readFifo(
    paths.video,
    frameReader((jpeg) => frames.push(jpeg)),
  );
  readFifo(paths.audio, (pcm) => sound.push(pcm.some(Boolean)));
  const kindOf = async (jpeg) =>
    jpeg.equals(frames[0]) ? 'slate' : colourOf(await sharp(jpeg).resize(1, 1).raw().toBuffer());
  return {
    relayArgs,
    frames,
    kinds: (from) => Promise.all(frames.slice(from).map(kindOf)),
    shows: (kind) => until(`the ${kind} at the sink`, async () => (await kindOf(frames.at(-1))) === kind),
    sounds: () => until('sound at the sink', () => sound.slice(-20).every(Boolean)),
    /** Waits for the slate and for silence, and then holds both sinks to them for a while. */
    async stayOff(during = async () => {}) {
      // On a busy computer a slate or a silence may come early, and for another reason.
      await until('the relay to hear', async () =>
        /camera\.off .*microphone\.off/.test((await status()).stages['epoch-clock']),
      );
      const { length } = frames;
      await until('a later frame', () => frames.length > length + 1);
      await this.shows('slate');
      await until('silence', () => !sound.slice(-20).some(Boolean));
      const from = { frames: frames.length, sound: sound.length };
      await during();
      const seen = frames.length;
      await until('more frames', () => frames.length >= seen + SLATES);
      assert.deepEqual([...new Set(await this.kinds(from.frames))], ['slate']);
      assert.deepEqual([...new Set(sound.slice(from.sound))], [false]);
    },
  };
}

const BROWSERS = {
  async Chromium() {
    const browser = await startBrowser(['--autoplay-policy=no-user-gesture-required']);
    return (url, script) => browser.open(url, (page) => page.addInitScript(script));
  },
  async Firefox() {
    const firefox = await startFirefox({ preferences: { 'media.autoplay.default': 0 } });
    return (url, script) => firefox.open(url, (page) => page.evaluateOnNewDocument(script));
  },
};

for (const [name, start] of Object.entries(BROWSERS))
  describe(`what is turned off in ${name}`, (test) => {
    const shared = test.sharing(async () => ({ open: await start(), site: await startGatewaySite() }));

    for (const way of ['directly', 'through a gateway'])
      test(`reaches neither the sinks nor a recording, ${way}, by UDP, by TCP and between them`, async () => {
        const home = shared.site.home(way === 'directly' ? 'near' : 'far');
        const sinks = await watchSinks(home.status);
        const recording = join(temporaryFolder(), 'call.mkv');
        const flags = [...sinks.relayArgs, ...MODE, '--record', recording, '--http', '127.0.0.1:0'];
        const relay = await home.start(flags);
        await until('the slate', () => sinks.frames.length > 0);
        const address = way === 'directly' ? `${await senderOf(relay)}#` : await home.link();
        const script = `localStorage.clear(); ${asScript(watchConnections)} ${asScript(plainDevices)}`;
        const page = await shared.open(address.replace('#', '?transport=auto#'), script);
        afterTest(() => page.close());
        const press = (...ids) =>
          page.evaluate((all) => all.forEach((id) => document.getElementById(id).click()), ids);
        const goesBy = (path) =>
          until(`the call by ${path}`, async () => (await home.status()).path === path);
        const pathInPage = () => page.evaluate(() => document.getElementById('figures-out').textContent);
        async function moveTo(path) {
          await page.evaluate((blocked) => {
            window.udpBlocked = blocked;
            if (blocked) window.connections.at(-1).close();
          }, path === 'tcp');
          await until(`the page on ${path}`, async () =>
            (await pathInPage()).startsWith(`Path${path.toUpperCase()}`),
          );
        }
        async function turnOn(path) {
          await press('mute', 'camera-off');
          await Promise.all([sinks.shows('camera'), sinks.sounds(), goesBy(path)]);
        }
        await page.waitForSelector('#join:enabled');
        await press('join');
        await Promise.all([sinks.shows('camera'), sinks.sounds(), goesBy('udp')]);
        await press('open-details');

        for (const [path, next] of [
          ['udp', 'tcp'],
          ['tcp', 'udp'],
        ]) {
          await press('mute', 'camera-off');
          await sinks.stayOff();
          await press('share');
          await sinks.shows('window');
          await press('share');
          await sinks.stayOff();
          // The window must not come back, not even for the first frame of the camera.
          const from = sinks.frames.length;
          await turnOn(path);
          assert.deepEqual(
            story(await sinks.kinds(from)).filter((kind) => kind !== 'slate'),
            ['camera'],
          );
          await press('mute', 'camera-off');
          await sinks.stayOff(() => moveTo(next));
          await turnOn(next);
        }

        const turnedAway = async () => {
          const { drops } = await home.status();
          return [drops['video.turned-off'] ?? 0, drops['audio.turned-off'] ?? 0];
        };
        await page.evaluate(() => window.goOnSending());
        await press('mute', 'camera-off');
        await sinks.stayOff(async () => {
          const before = await turnedAway();
          await until('the relay to turn media away', async () =>
            (await turnedAway()).every((count, at) => count > before[at] + 10),
          );
        });

        await relay.stop();
        const recorded = (await framesOf(recording, 2)).map(colourOf);
        const played = (await sinks.kinds(0)).map((kind) => (kind === 'slate' ? 'other' : kind));
        for (const kind of ['camera', 'window']) {
          const count = (kinds) => kinds.filter((each) => each === kind).length;
          assert.ok(
            count(recorded) <= count(played),
            `the recording has no more of the ${kind} than the sink`,
          );
        }
        assert.deepEqual(story(recorded), ['camera', 'window', 'camera', 'window', 'camera']);
        assert.deepEqual([...new Set(recorded.slice(-SLATES))], ['other']);
        assert.ok((await samplesOf(recording)).subarray(-48_000).every((sample) => sample === 0));
      });
  });
