// The way back, from a stand-in host at 1080p30 to the call page in Chromium, across the lab's links.
import { openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { median, percentile } from '../../../model/basics/numbers.js';
import { startNetwork } from '../../net/lab/network.js';
import { startLabBrowser, startPageRelay } from '../../net/lab/paired-page.js';
import { PROFILES } from '../../net/lab/profiles.js';
import { hostScreens } from '../../support/host/host-screen.js';
import { notedIn, standInHost, WATCH_SCREEN } from '../../support/host/stand-in-host.js';
import { MarkedRig } from '../../support/media/marked-rig.js';
import { nowUs, readFifo } from '../../support/media/pipes.js';
import { soundBreaks } from '../../support/media/sound-breaks.js';
import { makeFifos, start } from '../../support/processes.js';
import { cleanUp } from '../../support/suite.js';
import { UNFILTERED } from '../../web/marked-call.js';
import { startMarkedDevices } from '../../web/marked-devices.js';
import { keepLog } from '../harness/logs.js';
import { cpuMeter } from '../harness/meters.js';
import { options, warmUp } from '../harness/options.js';
import { lumaSsim } from '../harness/picture.js';
import { printTable } from '../harness/tables.js';
import { atLeast, atMost, under } from '../harness/targets.js';

const SIZE = { width: 1920, height: 1080 };
/** The screen beside a camera. With a larger one, both ends together need more than two cores. */
const SMALL = { width: 1280, height: 720 };
/** At this size the two cores have room to spare. */
const TINY = { width: 640, height: 360 };
/** Pixels for each frame, which is 15 lines of text a second. */
const SCROLL = 10;
const SECONDS = options.seconds ?? 10;
const KEYS = 60;
const SETTLING_MS = 3000;

/** What the browser plays, as its sound server hands it on. */
async function recordSpeakers(env) {
  const [path] = await makeFifos('speakers');
  const ear = new MarkedRig();
  readFifo(path, (pcm) => ear.heard.push({ pcm, atUs: nowUs() }));
  const format = ['--raw', '--format=s16le', '--rate=48000', '--channels=2', '--latency-msec=5'];
  start('parec', [...format, '-d', 'speakers.monitor'], {
    env,
    stdio: ['ignore', openSync(path, 'w'), 'pipe'],
  });
  return ear;
}

/** With `sends` the caller sends footage and the marked noise. Without, its camera is off and it is muted. */
async function startMeeting(link, screens, { sends = false, query = '', size = SIZE, mode = SMALL } = {}) {
  const network = await startNetwork(link, { seed: options.seed });
  const [host, rig, { env }] = await Promise.all([
    standInHost(screens, size),
    MarkedRig.create(),
    startMarkedDevices(),
  ]);
  const relay = await startPageRelay(network, [
    ...host.relayArgs,
    ...rig.relayArgs,
    '--mode',
    `${mode.width}x${mode.height}@30`,
  ]);
  keepLog(`meeting ${link} relay.log`, () => relay.stderr);
  const browser = await startLabBrowser(network, { width: 1366, height: 768 }, env);
  const url = relay.invitation.replace('/send', `/send${query}`);
  const page = await browser.open(url, (each) => each.addInitScript(UNFILTERED + WATCH_SCREEN));
  if (!sends) for (const id of ['#mute', '#camera-off']) await page.click(id);
  await page.getByRole('button', { name: 'Join' }).click();
  await Promise.all([host.play(), host.show()]);
  const ear = Object.assign(await recordSpeakers(env), { startUs: host.startUs });
  if (sends) await rig.flows();
  await warmUp();

  /** Watches for a while. Rates count every byte on the link, with its headers. */
  async function span(act = () => sleep(SECONDS * 1000)) {
    const before = await network.counts();
    const fromUs = nowUs();
    const cpu = cpuMeter(relay.pid);
    await act();
    const after = await network.counts();
    const toUs = nowUs();
    const kbps = (way) => (8000 * (after[way].bytes - before[way].bytes)) / (toUs - fromUs);
    const inside = ({ atUs }) => atUs >= fromUs && atUs < toUs;
    const figures = { 'down kbit/s': kbps('down'), 'up kbit/s': kbps('up'), 'relay CPU %': cpu() };
    const { screens: shown, keys } = await notedIn(page);
    return { fromUs, toUs, figures, shown: shown.filter(inside), keys: keys.filter(inside) };
  }
  return { network, host, rig, page, ear, span };
}

/** By the compositor's count, since a busy page is not told of every frame. */
const fpsOf = ({ shown, fromUs, toUs }) =>
  (1e6 * (shown.at(-1).presentedFrames - shown[0].presentedFrames)) / (toUs - fromUs);

/** Concealed sound is missing too. */
function missingPercent({ heard }, { fromUs, toUs }, countsConcealed = true) {
  const breaks = soundBreaks(heard, fromUs, toUs);
  const missingMs = breaks.reduce(
    (sum, { ms, concealedMs }) => sum + ms - (countsConcealed ? 0 : concealedMs),
    0,
  );
  return (1e5 * missingMs) / (toUs - fromUs);
}

// Each of these returns the way to work out its row. That waits until the call has ended, since it would stall the host.

async function still({ span, ear }) {
  const watched = await span();
  const { figures } = watched;
  return () => ({
    ...figures,
    'both ways kbit/s': figures['down kbit/s'] + figures['up kbit/s'],
    'sound missing %': missingPercent(ear, watched),
    targets: { 'both ways kbit/s': atMost(400) },
  });
}

/** Runs in the page, and keeps the planes of the frame on show. */
async function keepFrame() {
  const frame = new VideoFrame(document.querySelector('#screen video'));
  await frame.copyTo((window.kept = new Uint8Array(frame.allocationSize())));
  frame.close();
}

async function scrolling({ span, host, page, ear }, targets) {
  host.moving = true;
  await sleep(SETTLING_MS);
  const watched = await span();
  host.moving = false;
  const { id, atUs } = host.changes.at(-1);
  const jpeg = host.jpegs[id];
  await sleep(1000 - (nowUs() - atUs) / 1000);
  await page.evaluate(keepFrame);
  return async () => {
    const planes = Buffer.from(await page.evaluate(() => window.kept.toBase64()), 'base64');
    const ssim = await lumaSsim(planes.subarray(0, SIZE.width * SIZE.height), [jpeg], SIZE);
    return {
      ...watched.figures,
      fps: fpsOf(watched),
      'SSIM after 1 s': ssim.toFixed(3),
      'sound missing %': missingPercent(ear, watched),
      targets,
    };
  };
}

/** The keys come at no fixed time in the host's frame. */
async function typing({ span, page }) {
  await page.click('#screen');
  await page.getByText('You have the keyboard').waitFor();
  const { shown, keys, figures } = await span(async () => {
    for (let key = 0; key < KEYS; key++)
      await page.keyboard.press('KeyA').then(() => sleep(300 + 7 * (key % 9)));
  });
  await page.keyboard.press('Control+Alt+Enter');
  const delays = keys.map(({ atUs }, at) => ((shown[at]?.atUs ?? Infinity) - atUs) / 1000);
  const roundTripMs = 2 * PROFILES.home.delay + PROFILES.home.jitter;
  const p95 = percentile(delays, 0.95);
  const targets = { 'p95 ms': atMost(roundTripMs + 100) };
  const displayMs = median(shown.map((each) => each.displayMs));
  return () => ({
    ...figures,
    'median ms': median(delays),
    'p95 ms': p95,
    'to the display ms': displayMs,
    targets,
  });
}

/** Skew is the sound's delay minus the picture's. */
async function lips({ span, host, ear }) {
  host.moving = true;
  await sleep(SETTLING_MS);
  const watched = await span();
  host.moving = false;
  await sleep(1000);
  return () => {
    const { delays } = ear.sound(watched.fromUs, watched.toUs);
    const delayOf = (list) => median(list.map(({ delayMs }) => delayMs));
    const skews = watched.shown.flatMap(({ id, atUs, displayMs }) => {
      const made = host.changes.findLast((change) => change.id === id && change.atUs < atUs);
      // A write's own time is coarse, so the sound's delay is the median of those around the frame.
      const near = delays.filter((each) => Math.abs(each.atUs - atUs) < 100_000);
      return made && near.length > 0 ? [delayOf(near) - (atUs - made.atUs) / 1000 - displayMs] : [];
    });
    const p95 = percentile(skews.map(Math.abs), 0.95) ?? NaN;
    return {
      ...watched.figures,
      fps: fpsOf(watched),
      'sound delay ms': delayOf(delays),
      'median ms': median(skews),
      'p95 ms': p95,
      targets: { 'p95 ms': atMost(20) },
    };
  };
}

async function bothWays({ span, host, rig, ear }) {
  host.moving = true;
  await sleep(SETTLING_MS);
  const watched = await span(() => sleep(2 * SECONDS * 1000));
  return () => {
    const back = missingPercent(ear, watched);
    // Chromium's coding for speech changes the marked noise so much that concealment cannot be told from it.
    const out = missingPercent(rig, watched, false);
    const targets = { 'sound missing %': under(1), "caller's sound missing %": under(1) };
    return {
      ...watched.figures,
      fps: fpsOf(watched),
      'sound missing %': back,
      "caller's sound missing %": out,
      targets,
    };
  };
}

export async function meeting() {
  const scroll = await hostScreens(SIZE, 120, SCROLL);
  const counter = await hostScreens(SIZE, 60);
  const small = await hostScreens(SMALL, 60);
  const rows = {};
  const runs = {
    async home() {
      const call = await startMeeting('home', scroll);
      rows['home: still'] = await still(call);
      rows['home: scrolling'] = await scrolling(call, {
        fps: atLeast(25),
        'down kbit/s': atMost(4000),
        'SSIM after 1 s': atLeast(0.98),
      });
      call.host.jpegs = counter;
      rows['home: lips'] = await lips(call);
      rows['home: keys'] = await typing(call);
    },
    async camera() {
      const call = await startMeeting('home', small, { sends: true, size: SMALL });
      rows['home, camera on: keys'] = await typing(call);
    },
    async tcp() {
      const call = await startMeeting('home', scroll, { query: '?transport=tcp' });
      await call.network.set({ down: 3000 });
      rows['home at 3 Mbit/s, TCP: scrolling'] = await scrolling(call);
    },
    async light() {
      const call = await startMeeting('bad', await hostScreens(TINY, 60), {
        sends: true,
        size: TINY,
        mode: TINY,
      });
      rows['bad, camera on, 360p'] = await bothWays(call);
    },
    async bad() {
      rows['bad, camera on'] = await bothWays(await startMeeting('bad', small, { sends: true, size: SMALL }));
    },
  };
  for (const [name, run] of Object.entries(runs)) {
    if (options.contenders && !options.contenders.includes(name)) continue;
    await run();
    for (const [title, row] of Object.entries(rows)) if (typeof row === 'function') rows[title] = await row();
    await cleanUp();
  }
  printTable("The host's screen and sound in the call page", rows);
}
