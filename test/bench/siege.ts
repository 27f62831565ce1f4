// A paired call, while every way in gets what the guards are for. The relay runs under a cap on memory.
import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startBroker } from '../support/nats-server.js';
import { startPairedRelay } from '../support/paired-relay.js';
import { PipeRig } from '../support/pipes.js';
import { farcam, start, startSender } from '../support/processes.js';
import { afterTest, cleanUp } from '../support/suite.js';
import { memoryOf, printTable, verdict, webcamFrames } from './measure.js';
import { observe } from './pipe-call.js';

const CAP_BYTES = 512e6;
const SECONDS = 12;
const KINDS = ['grpc', 'websocket', 'nats', 'stages', 'flood'];

/** Starts the relay inside a cgroup, of either version. It needs root. */
function capped(command, args, options) {
  const v1 = existsSync('/sys/fs/cgroup/memory/memory.limit_in_bytes');
  const own = v1 ? /:memory:(.*)/.exec(readFileSync('/proc/self/cgroup', 'utf8'))[1] : '';
  const parent = [join('/sys/fs/cgroup', v1 ? 'memory' : '', own), '/sys/fs/cgroup/memory'].find(existsSync);
  const group = join(parent, `farcam-bench-${process.pid}`);
  mkdirSync(group);
  afterTest(() => rmdirSync(group));
  writeFileSync(join(group, v1 ? 'memory.limit_in_bytes' : 'memory.max'), `${CAP_BYTES}`);
  return start('sh', ['-c', `echo $$ >"$0/cgroup.procs" && exec "$@"`, group, command, ...args], options);
}

export async function siege() {
  const broker = await startBroker();
  const rig = await PipeRig.create();
  const args = [...rig.relayArgs, '--tls', '--mode', '1280x720@30', '--nats', broker.url];
  // The healer runs apart, so that the relay listens to edges between stages too.
  const stages = ['epoch-clock', 'uvc-sink', 'uac-sink', 'speaker', 'hid'];
  const asStages = (command, [main, , ...flags], options) =>
    capped(command, [main, 'stage', ...stages, ...flags], options);
  const site = await startPairedRelay(args, { run: asStages });
  await farcam(['stage', 'healer', '--nats', broker.url]).prints(/Running/);
  const file = join(site.state, 'laptop.json');
  writeFileSync(file, JSON.stringify(await site.credential('laptop')));
  const sender = startSender(site.relay, [...rig.senderArgs, '--credential', file]);
  await rig.feed(await webcamFrames(1280, 720));
  await rig.flows();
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
  const rows = { undisturbed: await observe(call, SECONDS) };
  const calmMb = memoryOf(site.relay.pid).now;
  for (const kinds of [...KINDS.map((kind) => [kind]), KINDS]) {
    const name = kinds.length > 1 ? 'all at once' : kinds[0];
    // It stands for other computers, so it takes only the processor time that the call leaves.
    const load = start('nice', [
      '-n',
      19,
      process.execPath,
      '--import',
      'tsx',
      'test/bench/siege-load.ts',
      target,
      SECONDS,
      ...kinds,
    ]);
    await load.prints(/ready/);
    const figures = await observe(call, SECONDS);
    const [, attempts] = await load.prints(/(\d+) attempts/);
    const growth = figures['relay peak MB'] - calmMb;
    const targets = { 'unbroken sound': figures['sound gaps'] === 0, 'under 50 MB more': growth < 50 };
    rows[name] = {
      ...figures,
      attempts: Number(attempts),
      'growth MB': growth,
      targets: verdict(`siege, ${name}`, targets),
    };
  }
  printTable(`A paired 720p30 call under siege, ${SECONDS} s each, with the relay capped at 512 MB`, rows);
  await cleanUp();
}
