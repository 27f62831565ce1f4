// A host on a relay's pipes: it shows numbered screens 30 times a second, plays the marked noise, and takes keys.
import { MARK } from './host-screen.js';
import { NOISE_SAMPLES, noiseSound } from '../media/marks.js';
import { asScript } from '../browsers/page-script.js';
import { nowUs, pace, writeFifo } from '../media/pipes.js';
import { makeFifos } from '../processes.js';
import { hidPipe } from './seat.js';

/** While `moving`, each frame is the next of `jpegs`. Otherwise each press of a key moves on by one. */
export async function standInHost(jpegs, { width, height }) {
  const [[screen, sound], hid] = await Promise.all([makeFifos('screen', 'sound'), hidPipe()]);
  const feed = ['--feed1', `pipe:${screen}`, '--feed-mode', `${width}x${height}@30`];
  const host = {
    jpegs,
    hid,
    moving: false,
    /** `{ id, atUs }` for each frame that differs from the one before. */
    changes: [],
    relayArgs: [...feed, '--speaker-in', `pipe:${sound}`, ...hid.args],
  };

  /** The relay opens each pipe only for a viewer, so this resolves once there is one. */
  host.play = async () => {
    const out = await writeFifo(sound);
    const packets = Array.from({ length: NOISE_SAMPLES / 480 }, (_, packet) => noiseSound(packet * 480, 480));
    host.startUs = nowUs();
    pace(host.startUs + 10_000, 10_000, (packet) => out.write(packets[packet % packets.length]));
  };
  host.show = async () => {
    const out = await writeFifo(screen);
    let moves = 0;
    pace(nowUs(), 1e6 / 30, () => {
      moves += Number(host.moving);
      const id = (moves + hid.keyboard.filter(([, , key]) => key).length) % host.jpegs.length;
      if (id !== host.changes.at(-1)?.id) host.changes.push({ id, atUs: nowUs() });
      out.write(host.jpegs[id]);
    });
  };
  return host;
}

/** Runs in the page: the brightest colour at a place of the host's screen that the stimulus lights. */
export function screenLevel() {
  const screen = document.querySelector('#screen > *');
  const { videoWidth: width = screen.width, videoHeight: height = screen.height } = screen;
  const context = new OffscreenCanvas(1, 1).getContext('2d');
  context.drawImage(screen, width / 2, height / 3, 1, 1, 0, 0, 1, 1);
  return Math.max(...context.getImageData(0, 0, 1, 1).data.slice(0, 3));
}

/**
 * Runs in Chromium's page. Notes, in Unix ms, when each key goes down, and for each number when it was first handed to
 * the compositor and when the browser expects it on the display.
 */
function noteScreens({ bits, side }) {
  const noted = (window.noted = { screens: [], keys: [] });
  const rect = { x: 0, y: side / 2, width: bits * side, height: 2 };
  async function note(video, { presentationTime, expectedDisplayTime, presentedFrames }) {
    video.requestVideoFrameCallback((_, times) => note(video, times));
    let frame;
    try {
      frame = new VideoFrame(video);
    } catch {
      // The very first frame is announced before it can be read.
      return;
    }
    const luma = new Uint8Array(frame.allocationSize({ rect }));
    await frame.copyTo(luma, { rect });
    frame.close();
    let id = 0;
    for (let bit = 0; bit < bits; bit++) id += (luma[side * (bit + 0.5)] > 128) << bit;
    const atMs = performance.timeOrigin + presentationTime;
    const displayMs = expectedDisplayTime - presentationTime;
    if (id !== noted.screens.at(-1)?.id) noted.screens.push({ id, atMs, displayMs, presentedFrames });
  }
  const looking = setInterval(() => {
    const video = document.querySelector('#screen video');
    if (!video) return;
    clearInterval(looking);
    video.requestVideoFrameCallback((_, times) => note(video, times));
  }, 10);
  addEventListener(
    'keydown',
    ({ timeStamp }) => noted.keys.push({ atMs: performance.timeOrigin + timeStamp }),
    true,
  );
}

export const WATCH_SCREEN = asScript(noteScreens, MARK);

/** What `WATCH_SCREEN` has noted, on this process's clock. */
export async function notedIn(page) {
  const { screens, keys } = await page.evaluate(() => window.noted);
  const local = ({ atMs, ...rest }) => ({ ...rest, atUs: 1000 * (atMs - performance.timeOrigin) });
  return { screens: screens.map(local), keys: keys.map(local) };
}
