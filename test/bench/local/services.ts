import { setTimeout as sleep } from 'node:timers/promises';
import { CORE_STAGES } from '../../../model/stages.js';
import { startBrowser } from '../../support/browsers/chromium.js';
import { webcamFrames } from '../../support/media/marked-footage.js';
import { nowUs, PipeRig } from '../../support/media/pipes.js';
import { runFarcam } from '../../support/processes.js';
import { startIdleRelays } from '../../support/servers/idle-relays.js';
import { startBroker, startCluster } from '../../support/servers/nats-server.js';
import { startStages } from '../../support/stages.js';
import { cleanUp } from '../../support/suite.js';
import { inspectorOf } from '../../support/web.js';
import { farcamCall, observe } from '../harness/pipe-call.js';
import { printTable } from '../harness/tables.js';
import { atMost, exactly } from '../harness/targets.js';
import { recoverySeconds } from './faults.js';

const SECONDS = 15;

/** Starting a browser or seven processes stalls the call, and the delay takes this long to come down again. */
async function settled(call) {
  await sleep(30_000);
  const {
    'frames %': frames,
    'sound gaps': gaps,
    'p95 skew ms': skew,
    'p95 delay ms': delay,
  } = await observe(call, SECONDS);
  return { 'frames %': frames, 'sound gaps': gaps, 'p95 skew ms': skew, 'p95 delay ms': delay };
}

export async function services() {
  const whole = await farcamCall('720p30', { relayArgs: ['--http', '127.0.0.1:0'] });
  const baseline = await settled(whole);
  await (await startBrowser()).open(await inspectorOf(whole.relay));
  const inspected = await settled(whole);
  await cleanUp();

  const rig = await PipeRig.create();
  const stages = await startStages(await startBroker(), [...rig.relayArgs, ...rig.senderArgs]);
  await rig.feed(await webcamFrames(1280, 720));
  await rig.flows();
  const apart = await settled({ rig, relay: stages.processes['uvc-sink'], sender: stages.processes.capture });
  printTable(`720p30 for ${SECONDS} s`, {
    'two processes (baseline)': baseline,
    'with the inspector open': {
      ...inspected,
      targets: { 'p95 skew ms': atMost(baseline['p95 skew ms'] + 2, "the baseline's plus 2") },
    },
    'seven processes': {
      ...apart,
      targets: {
        'p95 skew ms': atMost(10),
        'p95 delay ms': atMost(baseline['p95 delay ms'] + 10, "the baseline's plus 10"),
      },
    },
  });

  const rows = {};
  for (const stage of CORE_STAGES) {
    const fromUs = nowUs();
    await stages.restart(stage);
    await sleep(5000);
    const seconds = recoverySeconds(rig.judge, fromUs + 150_000) + 0.15;
    rows[stage] = { 'well after s': seconds, targets: { 'well after s': atMost(3) } };
  }
  printTable('Each stage killed and restarted', rows);
}

export async function fleet() {
  const rows = {};
  for (const count of [1, 200]) {
    const nodes = await startCluster(3);
    await startIdleRelays(count, nodes);
    await sleep(1000);
    const startMs = performance.now();
    const { stdout } = await runFarcam(['ctl', '--nats', nodes[0].url, 'list', '--json']);
    const ms = performance.now() - startMs;
    const listed = JSON.parse(stdout).services.length;
    rows[`${count} relays`] = {
      listed,
      'whole command ms': ms,
      targets: { listed: exactly(count), 'whole command ms': atMost(1000) },
    };
    await cleanUp();
  }
  printTable('farcam ctl list on a cluster of three', rows);
}
