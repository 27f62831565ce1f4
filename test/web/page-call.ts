import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { percentile } from '../../model/basics/numbers.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { MarkedRig } from '../support/media/marked-rig.js';
import { NOISE_SAMPLES, noiseSound } from '../support/media/marks.js';
import { runFarcam, startRelay } from '../support/processes.js';
import { until } from '../support/suite.js';
import { command } from '../support/web.js';

export const senderOf = async (relay) => (await relay.prints(/Browsers join at (\S+?\/send)/))[1];

/** Scripts that take features away, as from another browser. */
export const WITHOUT = {
  nothing: '',
  h264: `const ask = VideoEncoder.isConfigSupported;
    VideoEncoder.isConfigSupported = async (config) => (config.codec === 'vp8' ? ask.call(VideoEncoder, config) : {});`,
  h264Tracks: `const { codecs } = RTCRtpReceiver.getCapabilities('video');
    RTCRtpReceiver.getCapabilities = () => ({ codecs: codecs.filter(({ mimeType }) => mimeType !== 'video/H264') });`,
  captureTimes: 'delete RTCRtpTransceiver.prototype.setHeaderExtensionsToNegotiate;',
  webCodecs: `for (const name of ['VideoEncoder', 'AudioEncoder', 'VideoFrame', 'AudioData', 'MediaStreamTrackProcessor']) delete window[name];`,
};

export async function joined(page) {
  await page.getByRole('button', { name: 'Join' }).click();
  await page.getByText(/^(Good connection|Unsteady|Slow connection|Delayed)$/).waitFor();
  return page;
}

/** Answers the page's question about the host's keyboard. */
export async function answerLayout(page, layout, system) {
  await page.selectOption('#host-system', system);
  await page.selectOption('#host-layout', layout);
  await page.click('#save-layout');
  await page.locator('#layout-dialog').waitFor({ state: 'detached' });
}

/** Runs in the page, and keeps each WebRTC connection that it makes. */
export function watchConnections() {
  window.connections = [];
  window.RTCPeerConnection = new Proxy(RTCPeerConnection, {
    construct(Connection, args) {
      window.connections.push(new Connection(...args));
      return window.connections.at(-1);
    },
  });
}

/** Runs in the page: the loudest sample of each block that it plays. */
export function notePeaks() {
  const { start } = AudioBufferSourceNode.prototype;
  window.peaks = [];
  AudioBufferSourceNode.prototype.start = function (...args) {
    window.peaks.push(Math.max(...this.buffer.getChannelData(0)));
    start.apply(this, args);
  };
}

const scriptOf = (path) => buildSync({ entryPoints: [path], bundle: true, write: false }).outputFiles[0].text;

/** Tells the rig when generated devices capture each frame and their first sample. */
function noteOrigin(rig, originUnixMs) {
  rig.startUs = (originUnixMs - performance.timeOrigin) * 1000;
  rig.fedUs = Array.from({ length: 9000 }, (_, id) => rig.startUs + (id * 1e6) / 30);
}

/** Gives a page that has not joined yet these marked frames for a camera, and the marked noise for a microphone. */
export async function feedFootage(page, rig, jpegs) {
  const files = { ...jpegs, sound: Buffer.from(noiseSound(0, NOISE_SAMPLES)) };
  await page.route('**/footage/*', (route) =>
    route.fulfill({ body: files[route.request().url().split('/').at(-1)] }),
  );
  await page.evaluate(scriptOf('test/web/footage-devices.ts'));
  await page.evaluate((count) => window.loadFootage(count), jpegs.length);
  await page.unrouteAll();
  rig.jpegs = jpegs;
  noteOrigin(rig, await page.evaluate(() => generated.originUnixMs));
}

/** The stimulus from a page to a relay's pipes and its recording, at 720p30. */
export async function stimulusCall(without = WITHOUT.nothing, query = '') {
  const rig = await MarkedRig.create();
  const relay = await startRelay([...rig.relayArgs, '--mode', '1280x720@30', '--http', '127.0.0.1:0']);
  const text = scriptOf('test/web/generated-devices.ts');
  const url = await senderOf(relay);
  const page = await (
    await startBrowser([], { viewport: { width: 400, height: 500 } })
  ).open(url + query, (each) => each.addInitScript(`${text};${without}`));
  await joined(page);
  const { originUnixMs, lateMs } = await until('the tracks to be measured', () =>
    page.evaluate(
      () => generated.lateMs.video.length >= 90 && generated.lateMs.audio.length >= 300 && generated,
    ),
  );
  rig.jpegs = Array.from({ length: 256 }, () => []);
  noteOrigin(rig, originUnixMs);
  return {
    rig,
    relay,
    page,
    url,
    /** What the tracks themselves add to the skew: the quickest sound against the quickest picture. */
    ownOffsetMs: percentile(lateMs.audio, 0.05) - percentile(lateMs.video, 0.05),
    /** Records for a while, and returns the way to the analyzer's report. */
    async record(seconds) {
      await command(url, 'record-start');
      await sleep(seconds * 1000);
      const { path } = await command(url, 'record-stop');
      return async () => JSON.parse((await runFarcam(['analyze', path, '--json'])).stdout);
    },
  };
}
