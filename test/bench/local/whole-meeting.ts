// A whole meeting on a relay that a cgroup holds to part of a core: camera and speech in, screen and sound out.
import { setTimeout as sleep } from 'node:timers/promises';
import { NEVER } from 'rxjs';
import { median } from '../../../model/basics/numbers.js';
import { hostScreens } from '../../support/host/host-screen.js';
import { openSeat, pairSeat } from '../../support/host/seat.js';
import { standInHost } from '../../support/host/stand-in-host.js';
import { markedFootage } from '../../support/media/marked-footage.js';
import { MarkedRig } from '../../support/media/marked-rig.js';
import { nowUs, pace, readFifo } from '../../support/media/pipes.js';
import { makeFifos, startRelay, startSender } from '../../support/processes.js';
import { cleanUp } from '../../support/suite.js';
import { cpuGroup } from '../harness/cgroups.js';
import { keepLog } from '../harness/logs.js';
import { cpuMeter, memoryOf } from '../harness/meters.js';
import { chosen, options, warmUp, withoutRoot } from '../harness/options.js';
import { printTable } from '../harness/tables.js';
import { atLeast, atMost, exactly, over, under } from '../harness/targets.js';

const SCREEN = { width: 1920, height: 1080 };
/** Pixels for each frame, while the screen scrolls. */
const SCROLL = 10;
const SECONDS = options.seconds ?? 20;
/** A longer run is a soak, of the first limit alone. Frames and sound must be kept to be judged, so only its end is. */
const JUDGED_SECONDS = Math.min(SECONDS, 60);
const SOAK = SECONDS > JUDGED_SECONDS;
/** The relay has this long to adapt to a new limit. */
const SETTLING_SECONDS = 8;
/** Shares of one core, in the order in which one meeting is held to them. */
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
  const downlink = { viewer, bundles$: NEVER };
  const seat = await openSeat(relay, 'feed-1', credential, { codecs: ['h264'], downlink });
  const arrivalsUs = [];
  seat.media$.subscribe(() => arrivalsUs.push(nowUs()));
  return arrivalsUs;
}

async function startMeeting() {
  const footage = await markedFootage();
  const screens = await mostlyStillScreens();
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
  const sender = startSender(relay, [
    ...['--credential', guest, '--codec', 'h264', '--transport', 'udp', '--speaker', `pipe:${speaker}`],
    ...rig.senderArgs,
    ...options.senderArgs,
  ]);
  for (const [end, running] of Object.entries({ relay, sender }))
    keepLog(`cgroup ${end}.log`, () => running.stderr);
  await rig.feed(footage.jpegs);
  const screenUs = await viewScreen(relay, guest);
  host.moving = true;
  await Promise.all([host.play(), host.show()]);
  ear.startUs = host.startUs;
  return { group, relay, rig, ear, screenUs };
}

/** Watches for a while, and returns the way to judge that stretch once the meeting has ended. */
async function watch({ group, relay, rig, ear, screenUs }) {
  const megabytes = [];
  const stop = pace(nowUs(), 1e6, () => {
    megabytes.push(memoryOf(relay.pid).now);
    if (SOAK) for (const each of [rig, ear]) each.forget(nowUs() - (JUDGED_SECONDS + 5) * 1e6);
  });
  await sleep((SECONDS - JUDGED_SECONDS) * 1000);
  const fromUs = nowUs();
  const cpu = [cpuMeter(relay.pid), cpuMeter(`${relay.pid}/task/${relay.pid}`)];
  const throttled = group.throttledPeriods();
  await sleep(JUDGED_SECONDS * 1000);
  stop();
  const toUs = nowUs();
  const costs = {
    'relay CPU %': cpu[0](),
    'event loop %': cpu[1](),
    'throttled %': (group.throttledPeriods() - throttled) / JUDGED_SECONDS,
    'peak MB': memoryOf(relay.pid).peak,
    'of files MB': memoryOf(relay.pid).files,
    ...(SOAK && { 'growth MB': growthOf(megabytes) }),
  };
  return async () => {
    const back = ear.sound(fromUs, toUs);
    return {
      ...(await rig.between(fromUs, toUs)),
      "host's sound %": 100 * back.share,
      "host's gaps": back.gaps.length,
      'screen fps': screenUs.filter((atUs) => atUs >= fromUs && atUs < toUs).length / JUDGED_SECONDS,
      ...costs,
    };
  };
}

/** Collection makes memory a sawtooth, so the last fifth of the run is compared with the second. */
function growthOf(megabytes) {
  const fifth = Math.floor(megabytes.length / 5);
  return median(megabytes.slice(-fifth)) - median(megabytes.slice(fifth, 2 * fifth));
}

const targetsOf = (name) => ({
  'sound gaps': exactly(0),
  'sound %': over(99),
  "host's gaps": exactly(0),
  "host's sound %": over(99),
  'p95 skew ms': atMost(15),
  'screen fps': over(0),
  ...(name !== 'fifth' && { 'frames %': atLeast(97) }),
  'peak MB': under(180),
  ...(SOAK && { 'growth MB': atMost(3) }),
});

export async function cgroup() {
  if (withoutRoot('cgroup')) return;
  const meeting = await startMeeting();
  await warmUp();
  const judges = {};
  for (const [name, cores] of chosen(LIMITS, options.contenders)) {
    if (cores) {
      meeting.group.limit(cores);
      await sleep(SETTLING_SECONDS * 1000);
    }
    judges[name] = await watch(meeting);
    if (SOAK) break;
  }
  await cleanUp();
  const rows = {};
  for (const [name, judge] of Object.entries(judges)) {
    const row = await judge();
    rows[name] = { ...row, targets: targetsOf(name) };
  }
  printTable(`A whole meeting for ${SECONDS} s, by the share of a core that the relay has`, rows);
}
