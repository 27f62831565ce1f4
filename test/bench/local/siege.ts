// A paired call, while every way in gets what the guards are for. The relay runs under a cap on memory.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { cpus, setPriority } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startPairedRelay } from '../../support/callers/paired-relay.js';
import { webcamFrames } from '../../support/media/marked-footage.js';
import { nowUs, pace, PipeRig, writeFifo } from '../../support/media/pipes.js';
import { numbered, positionSound } from '../../support/media/signal.js';
import { farcam, output, start, startSender } from '../../support/processes.js';
import { startBroker } from '../../support/servers/nats-server.js';
import { afterTest, cleanUp, temporaryFolder } from '../../support/suite.js';
import { memoryOf } from '../harness/meters.js';
import { observe } from '../harness/pipe-call.js';
import { printTable } from '../harness/tables.js';
import { exactly, under } from '../harness/targets.js';

const CAP_BYTES = 512e6;
const SECONDS = 12;
const KINDS = ['grpc', 'websocket', 'nats', 'stages', 'flood'];

/** Starts the relay in a cgroup, of either version. It needs root. */
function capped(command, args, options) {
  const v1 = existsSync('/sys/fs/cgroup/memory/memory.limit_in_bytes');
  const own = v1 ? /:memory:(.*)/.exec(readFileSync('/proc/self/cgroup', 'utf8'))[1] : '';
  const parent = [join('/sys/fs/cgroup', v1 ? 'memory' : '', own), '/sys/fs/cgroup/memory'].find(existsSync);
  const group = join(parent, `farcam-bench-${process.pid}`);
  mkdirSync(group);
  afterTest(() => rmdirSync(group));
  writeFileSync(join(group, v1 ? 'memory.limit_in_bytes' : 'memory.max'), `${CAP_BYTES}`);
  return start(
    'sh',
    ['-c', `echo $$ >"$0/cgroup.procs" && exec taskset -c 0,1 "$@"`, group, command, ...args],
    options,
  );
}

/** Sound from a pipe is stamped on arrival, so each time that the load held this process up would count as a gap. */
function soundFile() {
  const pcm = positionSound(0, 48_000 * 150);
  const header = Buffer.alloc(24);
  // Sun's format: offset, length, 16-bit PCM, rate, channels. Its samples are big-endian.
  [0x2e736e64, 24, pcm.length, 3, 48_000, 2].forEach((value, at) => header.writeUInt32BE(value, 4 * at));
  const path = join(temporaryFolder(), 'sound.au');
  writeFileSync(path, Buffer.concat([header, Buffer.from(pcm).swap16()]));
  return path;
}

export async function siege() {
  // All that this process starts shares the second core with it.
  const pin = (cores) =>
    execFileSync('taskset', ['--all-tasks', '--pid', '--cpu-list', cores, `${process.pid}`]);
  pin('1');
  afterTest(() => pin(`0-${cpus().length - 1}`));
  const broker = await startBroker();
  // The broker and the load stand for other computers, so they take only the processor time that the call leaves.
  await output('chrt', '--idle', '--all-tasks', '--pid', 0, broker.pid);
  const rig = await PipeRig.create();
  const args = [
    ...rig.relayArgs,
    '--tls',
    '--mode',
    '1280x720@30',
    '--nats',
    broker.url,
    '--nats-calls',
    'any',
  ];
  // The healer runs apart, so that the relay listens to edges between stages too.
  const stages = ['epoch-clock', 'uvc-sink', 'uac-sink', 'speaker', 'hid'];
  const asStages = (command, [main, , ...flags], options) =>
    capped(command, [main, 'stage', ...stages, ...flags], options);
  const site = await startPairedRelay(args, { run: asStages });
  await farcam(['stage', 'healer', '--nats', broker.url]).prints(/Running/);
  const file = join(site.state, 'laptop.json');
  writeFileSync(file, JSON.stringify(await site.credential('laptop')));
  const sender = startSender(site.relay, [
    ...rig.senderArgs,
    '--credential',
    file,
    '--mic',
    `file:${soundFile()}`,
  ]);
  const camera = await writeFifo(rig.paths.camera);
  const frames = await webcamFrames(1280, 720);
  pace(nowUs(), 1e6 / 30, (id) => {
    rig.judge.frameTimesUs[id] = nowUs();
    rig.judge.samplesMade = rig.judge.lastSound?.position ?? 0;
    camera.write(numbered(frames[id % frames.length], id));
  });
  await rig.flows();
  // The relay's event loop has the first core to itself, as on a board with four. Its other threads use both.
  execFileSync('taskset', ['--pid', '--cpu-list', '0', `${site.relay.pid}`]);
  setPriority(site.relay.pid, -20);
  setPriority(sender.pid, -20);
  await sleep(15_000);

  const target = JSON.stringify({
    address: site.relay.address,
    url: site.url,
    broker: broker.url,
    credential: await site.credential('other'),
    browser: await site.browser('phone'),
    operator: await site.operator(),
  });
  const call = { rig, relay: site.relay, sender };
  const rows = { 'no load (baseline)': await observe(call, SECONDS) };
  const calmMb = memoryOf(site.relay.pid).now;
  for (const kinds of [...KINDS.map((kind) => [kind]), KINDS]) {
    const name = kinds.length > 1 ? 'all at once' : kinds[0];
    const load = start('chrt', [
      '--idle',
      0,
      process.execPath,
      '--import',
      'tsx',
      'test/bench/local/siege-load.ts',
      target,
      SECONDS,
      ...kinds,
    ]);
    await load.prints(/ready/);
    const figures = await observe(call, SECONDS);
    const [, attempts] = await load.prints(/(\d+) attempts/);
    const growth = figures['relay peak MB'] - calmMb;
    rows[name] = {
      ...figures,
      attempts: Number(attempts),
      'growth MB': growth,
      targets: { 'sound gaps': exactly(0), 'growth MB': under(50) },
    };
  }
  // The file and the frames do not start together, so skew means nothing here.
  for (const row of Object.values(rows)) delete row['p95 skew ms'];
  printTable(`A paired 720p30 call under siege, ${SECONDS} s each, with the relay capped at 512 MB`, rows);
  await cleanUp();
}
