// The peer: a call from one Chromium to another, with WebRTC's defaults.
//
// It has the call page's camera and microphone, and its frames are timed by their marks, as Farcam's are. A frame has
// arrived when the receiving page can read it from its track, which is before any wait for a display. Its sound has no
// such sink, so concealment is from getStats(), as is the bit rate, and it has no figure for skew.
import sharp from 'sharp';
import { startPeerBrowser } from '../../net/lab/paired-page.js';
import { asScript } from '../../support/browsers/page-script.js';
import { MarkedRig } from '../../support/media/marked-rig.js';
import { MARK_PLACE } from '../../support/media/marks.js';
import { nowUs } from '../../support/media/pipes.js';
import { feedFootage } from '../../web/page-call.js';
import { lumaSsim, SSIM_EVERY } from '../harness/picture.js';

const STATS_MS = 100;
/** A secure origin, whose requests never leave the browser. */
const PAGE = 'http://localhost/';

async function openEnd(host) {
  const browser = await startPeerBrowser(host);
  const page = await browser.open(PAGE, (each) =>
    each.route(PAGE, (route) =>
      route.fulfill({ contentType: 'text/html', body: '<video autoplay width=64></video>' }),
    ),
  );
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
function receive({ offer, statsMs, ssimEvery, markPlace }) {
  const { peer } = window;
  const seen = (window.seen = { frames: [], stats: [] });
  const planes = new Uint8Array(4 * 1920 * 1080);
  async function keep(frame) {
    const atMs = performance.timeOrigin + performance.now();
    const { width, height } = frame.visibleRect;
    await frame.copyTo(planes);
    frame.close();
    const markAt = Math.floor(markPlace * height) * width;
    const luma = seen.frames.length % ssimEvery === 0 ? planes.slice(0, width * height) : undefined;
    seen.frames.push({ atMs, width, height, markRow: planes.slice(markAt, markAt + width), luma });
  }
  setInterval(async () => {
    const streams = [...(await peer.getStats()).values()].filter(({ type }) => type === 'inbound-rtp');
    const byKind = Object.fromEntries(streams.map((stream) => [stream.kind, stream]));
    if (byKind.video && byKind.audio) seen.stats.push({ atMs: Date.now(), ...byKind });
  }, statsMs);
  peer.ontrack = ({ track, streams }) => {
    // Chromium holds the picture back for lip sync only while the sound plays.
    document.querySelector('video').srcObject = streams[0];
    if (track.kind !== 'video') return;
    const { readable } = new window.MediaStreamTrackProcessor({ track, maxBufferSize: 5 });
    void readable.pipeTo(new WritableStream({ write: keep }));
  };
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

const grey = (base64, width, height) =>
  sharp(Buffer.from(base64, 'base64'), { raw: { width, height, channels: 1 } });

/** `frames` are the rig's, and `seen` the page's. */
async function ssimOfSamples(frames, seen, { size, jpegs }) {
  const planes = [];
  const sources = [];
  for (const { atUs, luma, width, height } of seen) {
    const frame = luma && frames.find((each) => each.atUs === atUs);
    if (!frame) continue;
    planes.push(
      await grey(luma, width, height)
        .resize({ ...size, fit: 'fill' })
        .extractChannel(0)
        .raw()
        .toBuffer(),
    );
    sources.push(jpegs[frame.id % jpegs.length]);
  }
  return planes[0] && lumaSsim(Buffer.concat(planes), sources, size);
}

export async function chromiumPeer(media, network) {
  const [sender, receiver] = await Promise.all([openEnd(network.client), openEnd(network.relay)]);
  const rig = new MarkedRig();
  await feedFootage(sender, rig, media.jpegs);
  const startedUs = nowUs();
  await sender.evaluate(async () => {
    const stream = new MediaStream();
    for (const kind of ['video', 'audio'])
      stream.addTrack((await navigator.mediaDevices.getUserMedia({ [kind]: true })).getTracks()[0]);
    for (const track of stream.getTracks()) window.peer.addTrack(track, stream);
  });
  const offer = await describe(sender);
  await receiver.evaluate(
    asScript(receive, { offer, statsMs: STATS_MS, ssimEvery: SSIM_EVERY, markPlace: MARK_PLACE }),
  );
  await sender.evaluate((answer) => window.peer.setRemoteDescription(answer), await describe(receiver));
  await receiver.waitForFunction(() => window.seen.frames.length > 15 && window.seen.stats.length > 0);

  return {
    startedUs,
    async finish(fromUs, toUs) {
      await sender.close();
      const seen = JSON.parse(
        await receiver.evaluate(() =>
          JSON.stringify(window.seen, (_, value) => value?.toBase64?.() ?? value),
        ),
      );
      const inSpan = (list) =>
        list
          .map((each) => ({ ...each, atUs: 1000 * (each.atMs - performance.timeOrigin) }))
          .filter(({ atUs }) => atUs >= fromUs && atUs < toUs);
      const pictures = inSpan(seen.frames);
      for (const { markRow, width, atUs } of pictures)
        rig.shown.push({ jpeg: await grey(markRow, width, 1).jpeg().toBuffer(), atUs });
      const frames = await rig.frames(fromUs, toUs);
      const stats = inSpan(seen.stats);
      // The readings cover a little less than the span.
      const scale = (toUs - fromUs) / (stats.at(-1).atUs - stats[0].atUs);
      const grew = (kind, key) => scale * (stats.at(-1)[kind][key] - stats[0][kind][key]);
      return {
        frames,
        breaks: breaksIn(stats),
        concealedMs: grew('audio', 'concealedSamples') / 48,
        videoKbps:
          (8000 * (grew('video', 'bytesReceived') - grew('video', 'retransmittedBytesReceived'))) /
          (toUs - fromUs),
        width: stats.at(-1).video.frameWidth,
        ssim: await ssimOfSamples(frames, pictures, media),
      };
    },
  };
}
