// The peer: a call from one Chromium to another, with WebRTC's defaults.
//
// It has no pipes to read, so its figures are its own: delay runs from capture to presentation by its
// clocks, and the rest is from getStats(). It reports neither skew nor missing sound.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { CHROMIUM, startBrowser } from '../../support/browsers/chromium.js';
import { markOf } from '../../support/media/marks.js';
import { nowUs } from '../../support/media/pipes.js';
import { temporaryFolder } from '../../support/suite.js';
import { lumaSsim, SSIM_EVERY } from './picture.js';

const STATS_MS = 100;

/** A Chromium on one of the lab's hosts, whose camera shows `jpegs`. */
export function startLabBrowser(host, { jpegs }, args = [], options = {}) {
  const footage = join(temporaryFolder(), 'footage.mjpeg');
  writeFileSync(footage, Buffer.concat(jpegs));
  const flags = [
    '--use-fake-ui-for-media-stream',
    `--use-file-for-fake-video-capture=${footage}`,
    '--disable-features=WebRtcHideLocalIpsWithMdns',
    '--autoplay-policy=no-user-gesture-required',
  ];
  return startBrowser([...flags, ...args], options, { executablePath: host.wrap(CHROMIUM) });
}

async function openEnd(host, media) {
  const path = join(temporaryFolder(), 'page.html');
  writeFileSync(path, '<video autoplay width=64></video>');
  const page = await (await startLabBrowser(host, media)).open(`file://${path}`);
  await page.evaluate(() => void (window.peer = new RTCPeerConnection()));
  return page;
}

const describe = (page) =>
  page.evaluate(async () => {
    const { peer } = window;
    await peer.setLocalDescription();
    while (peer.iceGatheringState !== 'complete') await new Promise((done) => setTimeout(done, 50));
    return peer.localDescription.toJSON();
  });

/** Runs in the receiving page, which keeps what it sees until it is asked. Its times are Unix times in ms. */
function receive({ offer, statsMs, ssimEvery }) {
  const { peer } = window;
  const video = document.querySelector('video');
  const seen = (window.seen = { frames: [], stats: [], samples: [] });
  // The loader of this file would wrap a named function in a helper that the page lacks.
  seen.onFrame = async (_, { captureTime, presentationTime }) => {
    video.requestVideoFrameCallback(seen.onFrame);
    const atMs = performance.timeOrigin + presentationTime;
    if (!captureTime || seen.frames.push({ atMs, delayMs: presentationTime - captureTime }) % ssimEvery)
      return;
    const frame = new VideoFrame(video);
    const { width, height } = frame.visibleRect;
    const planes = new Uint8Array(frame.allocationSize());
    await frame.copyTo(planes);
    frame.close();
    seen.samples.push({ atMs, width, height, luma: planes.subarray(0, width * height) });
  };
  video.requestVideoFrameCallback(seen.onFrame);
  setInterval(async () => {
    const streams = [...(await peer.getStats()).values()].filter(({ type }) => type === 'inbound-rtp');
    const byKind = Object.fromEntries(streams.map((stream) => [stream.kind, stream]));
    if (byKind.video && byKind.audio) seen.stats.push({ atMs: Date.now(), ...byKind });
  }, statsMs);
  peer.ontrack = ({ streams }) => (video.srcObject = streams[0]);
  return peer.setRemoteDescription(offer);
}

/** Readings in a row that show concealment are one break, so breaks less than a reading apart are joined. */
function breaksIn(stats) {
  const breaks = [];
  let open;
  stats.slice(1).forEach(({ audio }, index) => {
    const { atUs, audio: before } = stats[index];
    const ms = (audio.concealedSamples - before.concealedSamples) / 48;
    if (ms === 0) return void (open = undefined);
    if (!open) breaks.push((open = { atUs, ms: 0 }));
    open.ms += ms;
  });
  return breaks;
}

async function ssimOf(samples, { size, jpegs }) {
  const planes = [];
  const sources = [];
  for (const { luma, width, height } of samples) {
    const picture = sharp(Buffer.from(luma, 'base64'), { raw: { width, height, channels: 1 } });
    const mark = await markOf(await picture.clone().jpeg().toBuffer());
    if (!jpegs[mark]) continue;
    planes.push(
      await picture
        .resize({ ...size, fit: 'fill' })
        .extractChannel(0)
        .raw()
        .toBuffer(),
    );
    sources.push(jpegs[mark]);
  }
  return planes[0] && lumaSsim(Buffer.concat(planes), sources, size);
}

export async function chromiumPeer(media, network) {
  const [sender, receiver] = await Promise.all([
    openEnd(network.client, media),
    openEnd(network.relay, media),
  ]);
  const startedUs = nowUs();
  await sender.evaluate(async (size) => {
    const stream = await navigator.mediaDevices.getUserMedia({ video: size, audio: true });
    for (const track of stream.getTracks()) window.peer.addTrack(track, stream);
  }, media.size);
  await receiver.evaluate(receive, {
    offer: await describe(sender),
    statsMs: STATS_MS,
    ssimEvery: SSIM_EVERY,
  });
  await sender.evaluate((answer) => window.peer.setRemoteDescription(answer), await describe(receiver));
  await receiver.waitForFunction(() => window.seen.stats.at(-1)?.video.framesDecoded > 15);

  return {
    startedUs,
    async finish(fromUs, toUs) {
      await sender.close();
      const seen = JSON.parse(
        await receiver.evaluate(() =>
          JSON.stringify(window.seen, (key, value) => (key === 'luma' ? value.toBase64() : value)),
        ),
      );
      const within = (list) =>
        list
          .map((each) => ({ ...each, atUs: 1000 * (each.atMs - performance.timeOrigin) }))
          .filter(({ atUs }) => atUs >= fromUs && atUs < toUs);
      const stats = within(seen.stats);
      // The readings cover a little less than the span.
      const scale = (toUs - fromUs) / (stats.at(-1).atUs - stats[0].atUs);
      const grew = (kind, key) => scale * (stats.at(-1)[kind][key] - stats[0][kind][key]);
      return {
        frames: within(seen.frames),
        breaks: breaksIn(stats),
        frameCount: grew('video', 'framesDecoded'),
        frozenMs: 1000 * grew('video', 'totalFreezesDuration'),
        concealedMs: grew('audio', 'concealedSamples') / 48,
        videoKbps: (8000 * grew('video', 'bytesReceived')) / (toUs - fromUs),
        width: stats.at(-1).video.frameWidth,
        ssim: await ssimOf(within(seen.samples), media),
      };
    },
  };
}
