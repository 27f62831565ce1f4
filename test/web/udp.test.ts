import assert from 'node:assert/strict';
import sharp from 'sharp';
import { SpeedStore } from '../../config/stores/speed-store.js';
import { near, within } from '../support/checks.js';
import { startBrowser, startHidableBrowser } from '../support/browsers/chromium.js';
import { MarkedRig } from '../support/media/marked-rig.js';
import { startRelay } from '../support/processes.js';
import { speedOf } from '../support/speeds.js';
import { describe, temporaryFolder, until } from '../support/suite.js';
import { command } from '../support/web.js';
import { senderOf, stimulusCall, watchConnections, WITHOUT } from './page-call.js';

const GREEN = [40, 200, 60];

/** Runs in the page: the browser's fake microphone, and a camera of one colour in full-range BT.709. */
function greenCamera([red, green, blue]) {
  const ask = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
  const luma = 0.2126 * red + 0.7152 * green + 0.0722 * blue;
  const pixels = 320 * 240;
  const planes = new Uint8ClampedArray(1.5 * pixels)
    .fill(luma)
    .fill(128 + (blue - luma) / 1.8556, pixels)
    .fill(128 + (red - luma) / 1.5748, 1.25 * pixels);
  const colorSpace = { matrix: 'bt709', primaries: 'bt709', transfer: 'bt709', fullRange: true };
  navigator.mediaDevices.getUserMedia = async (wanted) => {
    if (!wanted.video) return ask(wanted);
    const track = (window.camera = new MediaStreamTrackGenerator({ kind: 'video' }));
    const writer = track.writable.getWriter();
    const shape = { format: 'I420', codedWidth: 320, codedHeight: 240, colorSpace };
    setInterval(
      () =>
        writer
          .write(new VideoFrame(planes, { ...shape, timestamp: 1000 * performance.now() }))
          .catch(() => {}),
      50,
    );
    return new MediaStream([track]);
  };
}

/** Runs in the page: keeps each limit on the frame rate that the browser has accepted. */
function watchFrameRates() {
  const set = RTCRtpSender.prototype.setParameters;
  window.rates = [];
  RTCRtpSender.prototype.setParameters = async function (parameters) {
    await set.call(this, parameters);
    window.rates.push(this.getParameters().encodings[0].maxFramerate);
  };
}

/** What the page's latest connection has sent of each kind. */
const sentBy = (page) =>
  page.evaluate(async () => {
    const stats = await window.connections.at(-1).getStats();
    const streams = [...stats.values()].filter(({ type }) => type === 'outbound-rtp');
    return Object.fromEntries(
      streams.map((each) => [each.kind, { ...each, codec: stats.get(each.codecId)?.mimeType }]),
    );
  });

async function smallCall(browser, ...scripts) {
  const rig = await MarkedRig.create();
  const relay = await startRelay([...rig.relayArgs, '--mode', '320x240@20', '--http', '127.0.0.1:0']);
  const url = await senderOf(relay);
  const page = await browser.open(`${url}?transport=auto`, async (each) => {
    for (const script of [[watchConnections], ...scripts]) await each.addInitScript(...script);
  });
  await page.click('#join');
  const flowsBy = (path) =>
    until(`picture and sound by ${path}`, async () => {
      const status = await command(url, 'status');
      // The relay knows the skew only while it plays both.
      return status.path === path && status.fps > 5 && status.skew_ms !== null;
    });
  /** Waits until this many more frames have come out. */
  const shows = (count, seen = rig.shown.length) => until('frames', () => rig.shown.length >= seen + count);
  return { rig, url, page, flowsBy, shows };
}

describe('the sender page over UDP', (test) => {
  test('the stimulus reaches the sinks as H.264 in lip sync, with no calibration', async () => {
    const { record, page, url } = await stimulusCall(`(${watchConnections})()`, '?transport=udp');
    const analysis = await record(7);
    assert.equal((await command(url, 'status')).path, 'udp');
    assert.equal((await sentBy(page)).video.codec, 'video/H264');
    await page.close();
    const report = await analysis();
    within(report.paired_event_count, 4, 8);
    within(report.median_skew_ms, -35, 35);
  });

  test('VP8 keeps its colours; mute and camera off hold; a failed connection falls back and returns', async () => {
    const call = await smallCall(await startBrowser(), [WITHOUT.h264Tracks], [greenCamera, GREEN]);
    const { rig, page, flowsBy, shows } = call;
    await flowsBy('udp');
    await page.click('#open-details');
    await page.getByText('UDP, direct', { exact: true }).waitFor();
    await shows(15);
    assert.equal((await sentBy(page)).video.codec, 'video/VP8');
    const shown = await sharp(rig.shown.at(-1).jpeg).resize(1, 1).raw().toBuffer();
    GREEN.forEach((level, channel) => near(shown[channel], level, 5, 'a colour'));

    // With gain, the sound takes another way through the page.
    for (const gain of ['1', '2']) {
      const packets = async () => (await sentBy(page)).audio.packetsSent;
      await page.$eval(
        '#gain',
        (input, value) => Object.assign(input, { value }).dispatchEvent(new Event('input')),
        gain,
      );
      await page.click('#mute');
      await shows(5);
      const before = await packets();
      await shows(10);
      assert.equal(await packets(), before);
      await page.click('#mute');
      rig.heard = [];
      await until(
        'sound',
        async () => (await packets()) > before + 10 && rig.heard.at(-1)?.pcm.some(Boolean),
      );
    }
    await page.click('#camera-off');
    await page.waitForFunction(() => window.camera.readyState === 'ended');
    await page.click('#camera-off');

    // Until it is mended, no new connection can be made either.
    await page.evaluate(`{
      window.connections.at(-1).close();
      const add = RTCPeerConnection.prototype.addTransceiver;
      RTCPeerConnection.prototype.addTransceiver = function (...args) {
        return window.mended ? add.apply(this, args) : undefined;
      };
      undefined;
    }`);
    await flowsBy('tcp');
    await page.getByText('TCP, direct', { exact: true }).waitFor();
    await page.evaluate(() => (window.mended = true));
    await flowsBy('udp');
  });

  test("the page limits its track to what the relay's stored speed allows", async () => {
    const stateDir = temporaryFolder();
    await new SpeedStore(stateDir).save(speedOf(1000));
    const relay = await startRelay([
      '--mode',
      '320x240@20',
      '--state-dir',
      stateDir,
      '--http',
      '127.0.0.1:0',
    ]);
    const url = await senderOf(relay);
    const browser = await startBrowser();
    const page = await browser.open(`${url}?transport=udp`, (each) => each.addInitScript(watchFrameRates));
    await page.click('#join');
    // The relay soon measures that it is quicker than that, and lifts the limit.
    const rates = await until('a limit', () =>
      page.evaluate(() => window.rates.some((fps) => fps < 20) && window.rates),
    );
    within(
      rates.find((fps) => fps < 20),
      1,
      2,
    );
  });

  test('a browser that sends no capture times carries a call, also from a hidden tab', async () => {
    const browser = await startHidableBrowser();
    const { page, url, flowsBy, shows } = await smallCall(
      browser,
      [WITHOUT.webCodecs],
      [WITHOUT.captureTimes],
    );
    await flowsBy('udp');
    await browser.hide(page);
    // Past the age limit and the span of the relay's figures, so that they are of a hidden tab alone.
    await shows(70);
    await flowsBy('udp');
    assert.equal((await command(url, 'status')).drops['packet.malformed'], undefined);
  });
});
