// Firefox and Chromium on both paths, visible and hidden. Devices and sinks are outside the browser and the relay.
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from '../../../model/basics/numbers.js';
import { nowUs } from '../../support/media/pipes.js';
import { isSilenceOrCut, soundBreaks } from '../../support/media/sound-breaks.js';
import { cleanUp } from '../../support/suite.js';
import { command } from '../../support/web.js';
import { BROWSERS, markedCall } from '../../web/marked-call.js';
import { startMarkedDevices } from '../../web/marked-devices.js';
import { options, warmUp } from '../harness/options.js';
import { printTable } from '../harness/tables.js';
import { atLeast, exactly } from '../harness/targets.js';

const PATHS = { WebSocket: 'tcp', UDP: 'udp' };
const SECONDS = options.seconds ?? 10;
/** For the change of tab itself. */
const HIDING_SECONDS = 2;

async function watch(url) {
  const fromUs = nowUs();
  await sleep(SECONDS * 1000);
  const toUs = nowUs();
  const status = await command(url, 'status');
  return { fromUs, toUs, path: status.path };
}

async function judge(rig, { fromUs, toUs, path }, wantedPath) {
  const figures = await rig.between(fromUs, toUs);
  const frames = await rig.frames(fromUs, toUs);
  const delayOf = (list) => median(list.map(({ delayMs }) => delayMs));
  // On UDP the browser codes for speech.
  const isGap = (found) => path === 'tcp' || isSilenceOrCut(found);
  const gaps = soundBreaks(rig.heard, fromUs, toUs).filter(isGap).length;
  return {
    'frames %': figures['frames %'],
    'sound gaps': gaps,
    'median skew ms': delayOf(rig.sound(fromUs, toUs).delays) - delayOf(frames),
    'p95 skew ms': figures['p95 skew ms'],
    'p95 delay ms': figures['p95 delay ms'],
    path,
    targets: { path: exactly(wantedPath), 'frames %': atLeast(95), 'sound gaps': exactly(0) },
  };
}

export async function browsers() {
  const rows = {};
  const only = new RegExp(process.env.BENCH_CONTENDERS ?? '');
  for (const [browserName, startOne] of Object.entries(BROWSERS)) {
    for (const [pathName, path] of Object.entries(PATHS)) {
      if (!only.test(`${browserName}, ${pathName}`)) continue;
      const devices = await startMarkedDevices();
      const browser = await startOne(devices.env);
      const { rig, url, page } = await markedCall(browser, devices, path, ['--mode', '1280x720@30']);
      await warmUp(8);
      const visible = await watch(url);
      await browser.hide(page);
      await sleep(HIDING_SECONDS * 1000);
      const hidden = await watch(url);
      await cleanUp();
      for (const [tab, span] of Object.entries({ visible, hidden })) {
        const name = `${browserName}, ${pathName}, ${tab}`;
        rows[name] = await judge(rig, span, path);
      }
    }
  }
  printTable(
    'Footage at 720p30 and noise, from a V4L2 camera and a PulseAudio microphone, uncalibrated',
    rows,
  );
}
