import { setTimeout as sleep } from 'node:timers/promises';
import { webcamFrames } from '../../support/media/marked-footage.js';
import { nowUs, PipeRig } from '../../support/media/pipes.js';
import { start, startRelay, startSender } from '../../support/processes.js';
import { cpuMeter, memoryOf } from './meters.js';

export const SIZES = { '720p30': [1280, 720], '1080p30': [1920, 1080] };

/** Farcam between four pipes. `through` may put something between client and relay. */
export async function farcamCall(
  size,
  { relayArgs = [], senderArgs = [], through = (relay) => relay, frames } = {},
) {
  const rig = await PipeRig.create();
  const jpegs = frames ?? (await webcamFrames(...SIZES[size]));
  const args = [...rig.relayArgs, '--mode', `${SIZES[size].join('x')}@30`, ...relayArgs];
  const relay = await startRelay(args);
  const path = await through(relay);
  const sender = startSender(path, [...rig.senderArgs, ...senderArgs]);
  const stop = await rig.feed(jpegs);
  await rig.flows();
  return {
    rig,
    jpegs,
    relay,
    sender,
    path,
    stop,
    restartRelay: () => startRelay([...args, '--listen', relay.address]),
  };
}

/** The baseline: the same pipes joined by `cat`, which shows what the measurement itself costs. */
export async function catCall(size) {
  const rig = await PipeRig.create();
  const { camera, video, mic, audio } = rig.paths;
  const [relay, sender] = [
    [camera, video],
    [mic, audio],
  ].map((ends) => start('sh', ['-c', 'exec cat <"$0" >"$1"', ...ends]));
  const stop = await rig.feed(await webcamFrames(...SIZES[size]));
  await rig.flows();
  return { rig, relay, sender, stop };
}

/** Watches a running call from outside for a while. */
export async function observe({ rig: { judge }, relay, sender }, seconds) {
  const fromUs = nowUs();
  const firstId = judge.frames.at(-1)?.id ?? 0;
  const firstSound = judge.lastSound;
  const cpu = [cpuMeter(sender.pid), cpuMeter(relay.pid)];
  const fed = judge.frameTimesUs.length;
  await sleep(seconds * 1000);
  const figures = judge.between(fromUs);
  const lastId = judge.frames.at(-1).id;
  // Frames still on their way at either end of the stretch are neither arrived nor lost.
  const expected = Math.max(lastId - firstId, judge.frameTimesUs.length - fed - 30);
  return {
    'frames %': (100 * figures.frames) / expected,
    'sound gaps':
      figures.gaps + (judge.lastSound === firstSound || nowUs() - judge.lastSound.atUs > 200_000 ? 1 : 0),
    'p95 skew ms': figures.p95SkewMs,
    'p95 delay ms': figures.p95DelayMs,
    'client CPU %': cpu[0](),
    'relay CPU %': cpu[1](),
    'relay peak MB': memoryOf(relay.pid).peak,
  };
}
