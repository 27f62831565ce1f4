import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { CORE_STAGES } from '../../../model/stages.js';
import { runFarcam } from '../../support/processes.js';
import { describe, until } from '../../support/suite.js';
import { callInStages } from './call-in-stages.js';

describe('seven processes', (test) => {
  const call = test.sharing(callInStages);

  test('a stage that is stopped for a while comes back to fresh media', async () => {
    const { rig, stages, nats } = call;
    stages.processes['uvc-sink'].signal('SIGSTOP');
    await sleep(2000);
    rig.judge.oldestMs = 0;
    stages.processes['uvc-sink'].signal('SIGCONT');
    await rig.flows();
    assert.ok(rig.judge.oldestMs <= 1000, `${rig.judge.oldestMs} ms old`);
    assert.ok((await nats.ask('relay', 'status')).drops['bundle.slow-stage'] > 20);
  });

  test('the call returns after each stage is killed and started again', async () => {
    await call.stages.revive();
    for (const stage of CORE_STAGES) {
      await (await call.stages.restart(stage)).prints(/Running/);
      await call.rig.flows().catch(() => assert.fail(`After ${stage}:\n${call.stages.logs()}`));
    }
    await until('health', async () => (await call.nats.ask('relay', 'status')).health === 'flowing');
  });

  test('a mute outlives the capture stage', async () => {
    await call.stages.revive();
    await call.rig.flows();
    await call.nats.ask('client', 'mute');
    await until('the others to hear of it', async () =>
      (await call.nats.ask('relay', 'status')).client_stages.capture?.includes('sound.muted'),
    );
    await (await call.stages.restart('capture')).prints(/camera is delivering/);
    assert.equal((await call.nats.ask('client', 'gain', { gain: 1 })).muted, true);
  });

  test('a stage is refused twice, and beside one on another clock', async () => {
    await call.stages.revive();
    const stage = (...args) => runFarcam(['stage', ...args, '--nats', call.broker.url]);
    assert.match((await stage('bundler')).stderr, /running already/);
    const elsewhere = JSON.stringify({ version: 1, clockId: 'another', heard: {} });
    call.nats.connection.subscribe('farcam.far.media.who.capture', {
      callback: (_, message) => message.respond(elsewhere),
    });
    await call.nats.connection.flush();
    const { code, stderr } = await stage('bundler', '--name', 'far');
    assert.deepEqual([code, /runs on another computer/.test(stderr)], [2, true]);
    assert.match((await stage('bundlr')).stderr, /Did you mean "bundler"/);
  });
});
