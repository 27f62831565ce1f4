// One simulated call, judged by what leaves its sinks.
import { lossyCall, setLink } from '../../simulator/lossy-call.js';
import { meeting } from '../../simulator/meeting.js';
import { numberOf } from '../../support/media/signal.js';
import { secondsToCalm, staleStretches } from '../harness/recovery.js';
import { bothWays } from './links.js';

const WARM_UP_SECONDS = 8;
const FALL_SECONDS = 10;
const LONGEST_RECOVERY_SECONDS = 40;

/** Each gives the call, its judge, the link's direction, and `pictures`: `{ atUs, bytes }` for each one shown. */
async function uplink(link, seed, udp) {
  const pictures = [];
  const call = await lossyCall(link, { seed, udp, ppm: { client: 80, relay: -50 } });
  const { screen, codecs, camera, time } = call;
  const play = screen.play.bind(screen);
  screen.play = (jpeg) => {
    const id = numberOf(jpeg);
    const bytes = jpeg.length >= camera.jpeg.length ? jpeg.length : codecs.frameBytes[id];
    if (bytes && id !== pictures.at(-1)?.id) pictures.push({ id, atUs: time.nowUs, bytes });
    play(jpeg);
  };
  return { call, judge: call.judge, direction: call.datagrams.up, pictures };
}

async function downlink(link, seed, udp) {
  const call = await meeting(link, { seed, udp });
  call.moving = true;
  return { call, judge: call.seat.heard, direction: call.datagrams.down, pictures: call.shown };
}

export const WAYS = {
  'up-udp': (link, seed) => uplink(link, seed, true),
  'up-tcp': (link, seed) => uplink(link, seed, false),
  'down-udp': (link, seed) => downlink(link, seed, true),
  'down-tcp': (link, seed) => downlink(link, seed, false),
};

async function watch({ call, judge, pictures }, seconds) {
  const sounded = () => judge.samplesOut - judge.silentSamples;
  const before = { us: call.time.nowUs, sounded: sounded(), pictures: pictures.length };
  await call.run(seconds);
  const figures = judge.between(before.us);
  const bytes = pictures.slice(before.pictures).reduce((sum, each) => sum + (each.bytes ?? 0), 0);
  return {
    p95Ms: figures.p95DelayMs,
    framesPct: (100 * figures.frames) / (30 * seconds),
    kbps: (8 * bytes) / seconds / 1000,
    missingPct: Math.max(0, 100 - (100 * (sounded() - before.sounded)) / (48_000 * seconds)),
    gaps: figures.gaps,
    skewMs: figures.p95SkewMs,
  };
}

/** Its figures are those of the fall. It has recovered with 80% of its former bit rate, so with passthrough if it had that. */
async function fall(watched, link) {
  const { call, judge } = watched;
  const former = await watch(watched, 1);
  const fellUs = call.time.nowUs;
  setLink(call, bothWays(link.fallsTo));
  const figures = await watch(watched, FALL_SECONDS);
  const { nowUs } = call.time;
  // With the frame that was on show at the fall.
  const frames = judge.frames.filter(({ atUs }) => atUs > fellUs - 200_000);
  const followS = Math.min(FALL_SECONDS, secondsToCalm(staleStretches(frames, nowUs), fellUs, nowUs));
  setLink(call, bothWays(link.bitsPerSecond));
  let recoverS = 0;
  while (recoverS < LONGEST_RECOVERY_SECONDS && (await watch(watched, 0.5)).kbps < 0.8 * former.kbps)
    recoverS += 0.5;
  return { ...figures, followS, recoverS, formerKbps: former.kbps };
}

async function shared(watched, link, seconds) {
  const { call, direction } = watched;
  const { carried } = call.datagrams;
  call.datagrams.download(direction);
  await call.run(5);
  const before = carried.download;
  const figures = await watch(watched, seconds);
  return { ...figures, downloadPct: (800 * (carried.download - before)) / seconds / link.bitsPerSecond };
}

export async function runOnce(way, link, seed, seconds) {
  const watched = await WAYS[way]({ ...link, carriesStreams: true }, seed);
  const { call } = watched;
  await call.run(WARM_UP_SECONDS - call.time.nowUs / 1e6);
  if (link.fallsTo) return fall(watched, link);
  if (link.shared) return shared(watched, link, seconds);
  // Stalls are rare, so a short run would meet too few.
  return watch(watched, link.trace ? 2 * seconds : seconds);
}
