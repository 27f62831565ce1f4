// Runs in the page, in place of getUserMedia: the stimulus as a camera and a microphone on one clock.
import { stimulusSound } from '../../media/stimulus.js';
import { colourOf, DARK, DEFAULT_SCHEDULE, latestEvent } from '../../model/stimulus.js';

const { MediaStreamTrackGenerator, MediaStreamTrackProcessor, VideoFrame, AudioData } = window;
const schedule = { ...DEFAULT_SCHEDULE, seconds: Infinity, warmupSeconds: 0 };
const originMs = performance.now();
/** Chromium reads a generated packet's timestamp as its capture time on the page's clock. */
const originUs = Math.round(originMs * 1000);
const nowUs = () => (performance.now() - originMs) * 1000;
/** How long after its time each frame, and the end of each packet, could be read from its track. */
const lateMs = { video: [], audio: [] };
window.generated = { originUnixMs: performance.timeOrigin + originMs, lateMs };

const WIDTH = 1280;
const HEIGHT = 720;
const planes = new Uint8Array(1.5 * WIDTH * HEIGHT);

/** In I420, as a camera delivers it. */
function frame(id) {
  const timestamp = Math.round((id * 1e6) / 30);
  const event = latestEvent(schedule, timestamp, 30);
  const [r, g, b] = event && timestamp < event.endUs ? colourOf(event.code) : DARK;
  const luma = WIDTH * HEIGHT;
  const chroma = (WIDTH * HEIGHT) / 4;
  planes.fill(16 + 0.257 * r + 0.504 * g + 0.098 * b, 0, luma);
  planes
    .fill(128 - 0.148 * r - 0.291 * g + 0.439 * b, luma, luma + chroma)
    .fill(128, luma, luma + chroma / 12);
  planes
    .fill(128 + 0.439 * r - 0.368 * g - 0.071 * b, luma + chroma)
    .fill(128, luma + chroma, luma + chroma + chroma / 12);
  for (let block = 0; block < 10; block++)
    planes.fill(
      block === 0 || (block > 1 && (id >> (block - 2)) & 1) ? 235 : 16,
      128 * block,
      128 * (block + 1),
    );
  for (let y = 1; y < HEIGHT / 12; y++) planes.copyWithin(y * WIDTH, 0, WIDTH);
  const colorSpace = { matrix: 'smpte170m', primaries: 'bt709', transfer: 'iec61966-2-1', fullRange: false };
  return new VideoFrame(planes, {
    format: 'I420',
    codedWidth: WIDTH,
    codedHeight: HEIGHT,
    colorSpace,
    timestamp: originUs + timestamp,
  });
}

function packet(id) {
  const data = stimulusSound(schedule, 30, (id - 1) * 480, 480);
  return new AudioData({
    format: 's16',
    sampleRate: 48_000,
    numberOfChannels: 2,
    numberOfFrames: 480,
    timestamp: originUs + (id - 1) * 10_000,
    data,
  });
}

navigator.mediaDevices.getUserMedia = async ({ video }) => {
  const [kind, perSecond, make] = video ? ['video', 30, frame] : ['audio', 100, packet];
  const track = new MediaStreamTrackGenerator({ kind });
  const writer = track.writable.getWriter();
  const ticker = new Worker(
    URL.createObjectURL(new Blob(['onmessage = ({ data }) => setTimeout(() => postMessage(0), data)'])),
  );
  let next = Math.ceil((nowUs() * perSecond) / 1e6);
  let ready;
  ticker.onmessage = () => {
    if (track.readyState === 'ended') return ticker.terminate();
    // Each is made ahead of its time, since drawing takes a while.
    if ((next * 1e6) / perSecond > nowUs()) ready ??= make(next);
    for (; (next * 1e6) / perSecond <= nowUs(); next++, ready = undefined)
      writer.write(ready ?? make(next)).catch(() => {});
    ticker.postMessage(ready ? Math.ceil(((next * 1e6) / perSecond - nowUs()) / 1000) : 4);
  };
  ticker.postMessage(0);
  const measure = (item) => {
    lateMs[kind].push((originUs + nowUs() - item.timestamp - (video ? 0 : 10_000)) / 1000);
    item.close();
    if (lateMs[kind].length >= 3 * perSecond) throw new Error('That is enough.');
  };
  new MediaStreamTrackProcessor({ track }).readable
    .pipeTo(new WritableStream({ write: measure }))
    .catch(() => {});
  return new MediaStream([track]);
};
