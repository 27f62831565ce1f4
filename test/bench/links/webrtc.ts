// A default call on each of the lab's links, beside Chromium's own WebRTC.
import { setTimeout as sleep } from 'node:timers/promises';
import { recordedTraces, seededTrace } from '../../simulator/traces.js';
import { nowUs } from '../../support/media/pipes.js';
import { cpuMeter } from '../harness/meters.js';
import { options, warmUp, withoutRoot } from '../harness/options.js';
import { frozenMs, p95DelayMs } from '../harness/picture.js';
import { printTable } from '../harness/tables.js';
import { atLeast, atMost, under } from '../harness/targets.js';
import { runRows } from './runs.js';

const SECONDS = options.seconds ?? 30;
const TITLES = {
  page: 'The call page',
  farcam: '`farcam send`',
  baseline: '`farcam send` of the baseline',
  chromium: 'The peer',
};
const FIRST_COLUMNS = { 'p95 delay ms': undefined, "delay ÷ peer's": undefined };

/** A trace starts only once the call is up, so that each contender meets the same stalls. */
function labLinks() {
  const names = ['home', 'wifi', 'far', 'bad', ...(options.links?.includes('clean') ? ['clean'] : [])];
  const traces = [['stalls', seededTrace], ...(options.traces ? recordedTraces(options.traces) : [])];
  return Object.fromEntries([
    ...names.map((profile) => [profile, { profile }]),
    ...traces.map(([name, trace]) => [name, { profile: 'stalls', settings: { trace: '', up: 4000 }, trace }]),
  ]);
}

async function measure({ call, network, link }) {
  if (link.trace) await network.set({ trace: link.trace });
  await warmUp();
  const fromUs = nowUs();
  const meters = Object.entries(call.pids ?? {}).map(([end, pid]) => [`${end} CPU %`, cpuMeter(pid)]);
  await sleep(SECONDS * 1000);
  const toUs = nowUs();
  const costs = Object.fromEntries(meters.map(([column, read]) => [column, read()]));
  const { frames, ...seen } = await call.finish(fromUs, toUs);
  const percent = (ms) => (ms === undefined ? undefined : (1e5 * ms) / (toUs - fromUs));
  return {
    'p95 delay ms': p95DelayMs(frames),
    'frames %': Math.min(100, percent((frames.length * 1000) / 30)),
    'frozen %': percent(frozenMs(frames, fromUs, toUs)),
    'video kbit/s': seen.videoKbps && Math.round(seen.videoKbps),
    width: seen.width,
    SSIM: seen.ssim?.toFixed(3),
    'p95 skew ms': seen.skewMs,
    'sound missing %': percent(seen.missingMs)?.toFixed(2),
    'concealed %': percent(seen.concealedMs)?.toFixed(2),
    ...costs,
  };
}

const cpuOf = (row) => row['client CPU %'] + row['relay CPU %'];

/** Ratios are of runs with the same seed. A trace's stalls take frames and sound from any call, so it has no such targets. */
function judge(contender, row, { chromium: peer, baseline }, { trace }) {
  if (contender === 'chromium' || contender === 'baseline') return {};
  const isPage = contender === 'page';
  const ratio = (other, column) => (row[column] / other[column]).toFixed(2);
  return {
    ...(peer && {
      "delay ÷ peer's": ratio(peer, 'p95 delay ms'),
      "video rate ÷ peer's": ratio(peer, 'video kbit/s'),
    }),
    ...(baseline &&
      !isPage && {
        "delay ÷ baseline's": ratio(baseline, 'p95 delay ms'),
        "CPU ÷ baseline's": (cpuOf(row) / cpuOf(baseline)).toFixed(2),
      }),
    targets: {
      'p95 skew ms': atMost(isPage ? 10 : 5),
      ...(!trace && { 'frames %': atLeast(97) }),
      ...(!trace && !isPage && { 'sound missing %': under(0.2) }),
      ...(peer && { "delay ÷ peer's": atMost(isPage ? 1.15 : 1) }),
      ...(peer &&
        !isPage && {
          'frozen %': atMost(peer['frozen %'], "the peer's"),
          "video rate ÷ peer's": atLeast(0.8),
        }),
    },
  };
}

export async function webrtc() {
  if (withoutRoot('webrtc')) return;
  const rows = await runRows({
    links: labLinks(),
    measure,
    judge,
  });
  for (const [contender, title] of Object.entries(TITLES)) {
    const own = Object.entries(rows)
      .filter(([name]) => name.endsWith(`: ${contender}`))
      .map(([name, row]) => [name.slice(0, name.lastIndexOf(':')), { ...FIRST_COLUMNS, ...row }]);
    printTable(`${title}, at 720p30 for ${SECONDS} s`, Object.fromEntries(own));
  }
}
