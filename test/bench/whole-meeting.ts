// A whole meeting on a relay that a cgroup holds to part of a core: camera and speech in, screen and sound out.
import { setTimeout as sleep } from 'node:timers/promises';
import { NEVER } from 'rxjs';
import { median } from '../../model/numbers.js';
import { hostScreens } from '../support/host-screen.js';
import { MarkedRig } from '../support/marked-rig.js';
import { nowUs, pace, readFifo } from '../support/pipes.js';
import { makeFifos, startRelay, startSender } from '../support/processes.js';
import { openSeat, pairSeat } from '../support/seat.js';
import { standInHost } from '../support/stand-in-host.js';
import { cleanUp } from '../support/suite.js';
import { cpuGroup } from './cgroups.js';
import { markedFootage } from './contenders.js';
import { withoutRoot } from './links.js';
import { cpuMeter, memoryOf, printTable, verdict } from './measure.js';
import { keepLog } from './webrtc/logs.js';
import { chosen, options } from './webrtc/options.js';

const SCREEN = { width: 1920, height: 1080 };
/** Pixels for each frame, while the screen scrolls. */
const SCROLL = 10;
const SECONDS = options.seconds ?? 20;
/** Frames and sound are judged over at most the last so many seconds, since they must be kept until the call has ended. */
const JUDGED_SECONDS = Math.min(SECONDS, 120);
/** A run at least this long is a soak. Its first fifth warms up. */
const SOAK_SECONDS = 300;
/** Shares of one core. */
const LIMITS = { unlimited: undefined, half: 0.5, fifth: 0.2 };

/** In every ten seconds, the screen scrolls for one. In each of the others, a few characters change once. */
async function mostlyStillScreens() {
  const scrolling = await hostScreens(SCREEN, 30, SCROLL);
  const typing = await hostScreens(SCREEN, 9);
  return [...typing.flatMap((jpeg) => Array(30).fill(jpeg)), ...scrolling];
}

/** Takes the screen as H.264 and does not decode it. Returns the list of the times at which frames come. */
async function viewScreen(relay, credential) {
  const viewer = (codecs) => ({ codecs, clientId: 'viewer', stream: 1 });
  const wayBack = { viewer, bundles$: NEVER };
  const seat = await openSeat(relay, 'feed-1', credential, { codecs: ['h264'], wayBack });
  const arrivalsUs = [];
  seat.media$.subscribe(() => arrivalsUs.push(nowUs()));
  return arrivalsUs;
}

/** The relay starts without its limit, which would only make the start longer. The limit holds from before the call. */
async function startMeeting(name, { footage, screens }, cores) {
  const group = cpuGroup();
  const { home, guest } = await pairSeat();
  const [host, rig, [speaker]] = await Promise.all([
    standInHost(screens, SCREEN),
    MarkedRig.create(),
    makeFifos('speaker'),
  ]);
  const ear = new MarkedRig();
  readFifo(speaker, (pcm) => ear.heard.push({ pcm, atUs: nowUs() }));
  const relay = await startRelay(
    ['--tls', '--mode', '1280x720@30', ...rig.relayArgs, ...host.relayArgs, ...options.relayArgs],
    { home, run: group.run },
  );
  if (cores) group.limit(cores);
  const sender = startSender(relay, [
    ...['--credential', guest, '--codec', 'h264', '--transport', 'udp', '--speaker', `pipe:${speaker}`],
    ...rig.senderArgs,
    ...options.senderArgs,
  ]);
  for (const [end, running] of Object.entries({ relay, sender }))
    keepLog(`cgroup ${name} ${end}.log`, () => running.stderr);
  await rig.feed(footage.jpegs);
  const screenUs = await viewScreen(relay, guest);
  host.moving = true;
  await Promise.all([host.play(), host.show()]);
  ear.startUs = host.startUs;
  return { group, relay, rig, ear, screenUs };
}

async function measure(name, media, cores) {
  const { group, relay, rig, ear, screenUs } = await startMeeting(name, media, cores);
  await sleep(options.warmUpSeconds * 1000);
  const megabytes = [];
  pace(nowUs(), 1e6, () => {
    megabytes.push(memoryOf(relay.pid).now);
    for (const each of [rig, ear]) each.forget(nowUs() - (JUDGED_SECONDS + 5) * 1e6);
  });
  await sleep((SECONDS - JUDGED_SECONDS) * 1000);
  const fromUs = nowUs();
  const cpu = [cpuMeter(relay.pid), cpuMeter(`${relay.pid}/task/${relay.pid}`)];
  const throttled = group.throttledPeriods();
  await sleep(JUDGED_SECONDS * 1000);
  const toUs = nowUs();
  const costs = {
    'relay CPU %': cpu[0](),
    'event loop %': cpu[1](),
    'throttled %': (group.throttledPeriods() - throttled) / JUDGED_SECONDS,
    'peak MB': memoryOf(relay.pid).peak,
  };
  await cleanUp();
  const back = ear.sound(fromUs, toUs);
  return {
    ...(await rig.between(fromUs, toUs)),
    "host's sound %": 100 * back.share,
    "host's gaps": back.gaps.length,
    'screen fps': screenUs.filter((atUs) => atUs >= fromUs && atUs < toUs).length / JUDGED_SECONDS,
    ...costs,
    ...(SECONDS >= SOAK_SECONDS && { 'growth MB': growthOf(megabytes) }),
  };
}

/** Collection makes memory a sawtooth, so the last fifth of the run is compared with the second. */
function growthOf(megabytes) {
  const fifth = Math.floor(megabytes.length / 5);
  return median(megabytes.slice(-fifth)) - median(megabytes.slice(fifth, 2 * fifth));
}

const targetsOf = (row, name) => ({
  'unbroken sound': row['sound gaps'] === 0 && row['sound %'] > 99,
  'unbroken sound from the host': row["host's gaps"] === 0 && row["host's sound %"] > 99,
  'p95 skew at most 15 ms': row['p95 skew ms'] <= 15,
  'the screen is sent': row['screen fps'] > 0,
  ...(name !== 'fifth' && { '97% of frames': row['frames %'] >= 97 }),
  'relay under 180 MB': row['peak MB'] < 180,
  ...('growth MB' in row && { 'no growth beyond 3 MB': row['growth MB'] <= 3 }),
});

export async function cgroup() {
  if (withoutRoot('cgroup')) return;
  const media = { footage: await markedFootage(), screens: await mostlyStillScreens() };
  const rows = {};
  for (const [name, cores] of chosen(LIMITS, options.contenders)) {
    const row = await measure(name, media, cores);
    rows[name] = { ...row, targets: verdict(`cgroup, ${name}`, targetsOf(row, name)) };
  }
  printTable(`A whole meeting for ${SECONDS} s, by the share of a core that the relay has`, rows);
}
