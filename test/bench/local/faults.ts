import { setTimeout as sleep } from 'node:timers/promises';
import { nowUs } from '../../support/media/pipes.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { startProxy } from '../../support/servers/proxy.js';
import { farcamCall } from '../harness/pipe-call.js';
import { printTable } from '../harness/tables.js';
import { atMost, exactly, under } from '../harness/targets.js';

/** Seconds from `fromUs` to the start of the first 30 frames in a row that were all fresh and in sync. */
export function recoverySeconds({ frames }, fromUs) {
  const after = frames.filter(({ atUs }) => atUs >= fromUs);
  const good = ({ delayMs, skewMs }) => delayMs < 150 && Math.abs(skewMs) <= 10;
  const first = after.find(
    ({ id }, at) => after[at + 29]?.id === id + 29 && after.slice(at, at + 30).every(good),
  );
  return ((first?.atUs ?? Infinity) - fromUs) / 1e6;
}

export async function faults() {
  const broker = await startBroker();
  const nats = await bareClient(broker);
  const onNats = ['--nats', broker.url];
  const call = await farcamCall('720p30', { through: startProxy, relayArgs: onNats, senderArgs: onNats });
  const { judge } = call.rig;
  const FAULTS = {
    'no fault (baseline)': { harmless: true, inflict: () => {} },
    'recover-uvc': {
      harmless: true,
      inflict: async () =>
        (await nats.ask('relay', 'recover-uvc')).ok || Promise.reject(new Error('refused')),
    },
    'broker killed': { harmless: true, inflict: () => broker.stop('SIGKILL') },
    'stall of 3 s': {
      async inflict() {
        call.path.stall(true);
        await sleep(3000);
        call.path.stall(false);
      },
    },
    'connection cut': { inflict: () => call.path.cut() },
    'relay killed and restarted': {
      async inflict() {
        await call.relay.stop('SIGKILL');
        void call.restartRelay();
      },
    },
  };
  const rows = {};
  await sleep(2000);
  for (const [name, { inflict, harmless }] of Object.entries(FAULTS)) {
    judge.oldestMs = 0;
    const beforeUs = nowUs();
    await inflict();
    const fromUs = nowUs();
    await sleep(harmless ? 3000 : 7000);
    const settled = judge.between(nowUs() - 2e6);
    const seconds = recoverySeconds(judge, fromUs);
    const { gaps } = judge.between(beforeUs);
    rows[name] = {
      'oldest played ms': judge.oldestMs,
      'well after s': seconds,
      'sound gaps': gaps,
      'then p95 skew ms': settled.p95SkewMs,
      'then p95 delay ms': settled.p95DelayMs,
      targets: {
        'oldest played ms': atMost(1000),
        'well after s': atMost(5),
        'then p95 skew ms': atMost(10),
        'then p95 delay ms': under(150),
        ...(harmless && { 'sound gaps': exactly(0) }),
      },
    };
  }
  printTable('Faults in a 720p30 call', rows);
}
