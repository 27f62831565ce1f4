import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from '../../../model/basics/numbers.js';
import { hidPipe, openSeat, pairSeat } from '../../support/host/seat.js';
import { webcamFrames } from '../../support/media/marked-footage.js';
import { nowUs, PipeRig } from '../../support/media/pipes.js';
import { numberOf } from '../../support/media/signal.js';
import { startRelay, startSender } from '../../support/processes.js';
import { cleanUp } from '../../support/suite.js';
import { observe } from '../harness/pipe-call.js';
import { printTable } from '../harness/tables.js';
import { atMost } from '../harness/targets.js';

const SECONDS = 20;

/** From handing a key to gRPC, to reading its report from the relay's pipe. */
async function typingP95Ms(input, hid) {
  const first = hid.keyboard.length;
  const sentUs = [];
  for (const endUs = nowUs() + SECONDS * 1e6; nowUs() < endUs; await sleep(23)) {
    input.send({ kind: 'key', code: 4, down: sentUs.push(nowUs()) % 2 === 1 });
  }
  return percentile(
    sentUs.map((atUs, at) => ((hid.keyboard[first + at]?.atUs ?? Infinity) - atUs) / 1000),
    0.95,
  );
}

/** Everything over mutual TLS, since input needs a credential. */
async function measure({ uplink, returns }) {
  const { home, typist } = await pairSeat();
  const hid = await hidPipe();
  const up = await PipeRig.create();
  const back = await PipeRig.create();
  const hostSide = returns
    ? ['--feed1', `pipe:${back.paths.camera}`, '--speaker-in', `pipe:${back.paths.mic}`]
    : [];
  const relay = await startRelay(
    ['--tls', '--mode', '1920x1080@30', ...up.relayArgs, ...hid.args, ...hostSide],
    { home },
  );
  const speaker = returns ? ['--speaker', `pipe:${back.paths.audio}`] : [];
  const sender = uplink && startSender(relay, ['--credential', typist, ...up.senderArgs, ...speaker]);
  const large = await webcamFrames(1920, 1080);
  const small = await webcamFrames(1280, 720);
  const feedMs = [];
  const speakerMs = [];
  if (uplink) await up.feed(large);
  if (returns) {
    const viewer = await openSeat(relay, 'feed-1', typist);
    viewer.media$.subscribe(({ data }) =>
      feedMs.push((nowUs() - back.judge.frameTimesUs[numberOf(data)]) / 1000),
    );
    await back.feed(small);
  }
  const input = await openSeat(relay, 'input', typist);
  await sleep(10_000);
  feedMs.length = 0;
  const fromUs = nowUs();
  const listening = setInterval(
    () => returns && speakerMs.push(back.judge.lastSound?.delayMs ?? Infinity),
    50,
  );
  const [inputMs, call] = await Promise.all([
    typingP95Ms(input, hid),
    uplink && observe({ rig: up, relay, sender }, SECONDS),
  ]);
  clearInterval(listening);
  await cleanUp();
  return {
    'input p95 ms': inputMs,
    ...(uplink && { 'uplink p95 skew ms': call['p95 skew ms'] }),
    ...(returns && {
      'speaker p95 ms': percentile(speakerMs, 0.95),
      'speaker gaps': back.judge.between(fromUs).gaps,
      'feed p95 ms': percentile(feedMs, 0.95),
      'feed fps': feedMs.length / SECONDS,
    }),
  };
}

export async function seat() {
  const rows = {};
  for (const [name, load] of Object.entries({
    'input alone (baseline)': {},
    'under a 1080p30 uplink': { uplink: true },
    'with speaker and a 720p30 feed too': { uplink: true, returns: true },
  })) {
    const row = await measure(load);
    const targets = {
      'input p95 ms': atMost(5),
      ...(load.uplink && { 'uplink p95 skew ms': atMost(10) }),
      ...(load.returns && { 'speaker p95 ms': atMost(80), 'feed p95 ms': atMost(100) }),
    };
    rows[name] = { ...row, targets };
  }
  printTable('The seat on loopback', rows);
}
