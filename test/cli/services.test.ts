import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CORE_STAGES } from '../../model/stages.js';
import { packetsOf } from '../support/ffmpeg.js';
import { startIdleRelays } from '../support/idle-relays.js';
import { bareClient, startBroker, startCluster } from '../support/nats-server.js';
import { cameraJpeg, withVendorSegment } from '../support/pictures.js';
import { PipeRig } from '../support/pipes.js';
import { runFarcam, startRelay, startSender } from '../support/processes.js';
import { numbered, numberOf } from '../support/signal.js';
import { startStages } from '../support/stages.js';
import { describe, temporaryFolder, until } from '../support/suite.js';

describe('seven processes', (test) => {
  const call = test.sharing(async () => {
    const config = join(temporaryFolder(), 'nats.conf');
    writeFileSync(config, 'max_payload: 16384');
    const broker = await startBroker(-1, '-c', config);
    const rig = await PipeRig.create();
    const jpeg = withVendorSegment(await cameraJpeg(320, 180), Buffer.alloc(50_000, 7));
    const stages = await startStages(broker, [...rig.relayArgs, ...rig.senderArgs, '--mode', '320x180@30']);
    await rig.feed([jpeg]);
    await rig.flows();
    return { broker, rig, jpeg, stages, nats: await bareClient(broker) };
  });

  test("frames above the broker's payload limit pass byte for byte", async () => {
    const frames = [];
    call.rig.onFrame = (frame) => frames.push(frame);
    await call.rig.flows();
    call.rig.onFrame = () => {};
    for (const frame of frames) assert.ok(frame.equals(numbered(call.jpeg, numberOf(frame))));
  });

  test('the services API finds each, and commands reach the stage that has them', async () => {
    const { nats } = call;
    const found = [];
    for await (const { metadata } of await nats.connection.services
      .client({ maxWait: 1500, strategy: 'timer' })
      .ping('farcam'))
      found.push(metadata.stages);
    assert.deepEqual(found.sort(), [...CORE_STAGES].sort());
    assert.equal((await nats.ask('relay', 'recover-uvc')).ok, true);
    await until('the restart', async () => (await nats.ask('relay', 'status')).restarts.uvc === 1);
    assert.equal(
      (await nats.ask('relay', 'nudge', { sound: 'later' })).calibration_active_audio_offset_us,
      5000,
    );
    assert.ok((await nats.ask('relay', 'upstream-sync')).planner_sink_handoff_window_samples > 0);
    await nats.ask('relay', 'record-start');
    await call.rig.flows(30);
    const { path } = await nats.ask('relay', 'record-stop');
    assert.ok((await packetsOf(path, 'v')).length > 10);
  });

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

  test('with one sink killed, the other plays on and the healer names what is missing', async () => {
    const { rig, stages, nats } = call;
    await stages.processes['uac-sink'].stop('SIGKILL');
    const seen = rig.judge.frames.length;
    await until('the diagnosis', async () =>
      /uac-sink stage is not running/.test((await nats.ask('relay', 'status')).detail),
    );
    await until('frames', () => rig.judge.frames.length > seen + 30);
    stages.start('uac-sink');
    await rig.flows();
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

describe('a fleet', (test) => {
  test("a call over NATS outlives the loss of the client's node, and then of the relay's", async () => {
    const nodes = await startCluster(3);
    const rig = await PipeRig.create();
    const urls = (first) => [nodes[first].url, nodes[2].url].join();
    const relay = await startRelay([...rig.relayArgs, '--nats', nodes[0].url, '--name', 'studio']);
    await relay.prints(/Connected/);
    const sender = startSender({ address: `${nodes[1].url}/studio` }, rig.senderArgs);
    await rig.feed([await cameraJpeg(320, 180)]);
    await rig.flows();
    for (const [node, end] of [
      [nodes[1], sender],
      [nodes[0], relay],
    ]) {
      await node.stop('SIGKILL');
      await end.prints(/Lost the NATS broker/);
      await rig.flows(30);
    }
    assert.match(
      (await runFarcam(['ctl', '--nats', urls(0), 'list'])).stdout,
      /client +client +\w+[^]*studio +relay/,
    );
  });

  test('200 relays are listed, and a recovery reaches only its target', async () => {
    const nodes = await startCluster(3);
    const relays = await startIdleRelays(200, nodes);
    const ctl = (...args) => runFarcam(['ctl', '--nats', nodes[0].url, ...args]);
    await until(
      'all of them',
      async () => JSON.parse((await ctl('list', '--json')).stdout).services.length === 200,
    );
    assert.equal((await ctl('--name', 'relay-17', 'recover-uvc')).code, 0);
    assert.deepEqual(
      relays.flatMap((relay) => (relay.status().restarts.uvc ? [relay.self.name] : [])),
      ['relay-17'],
    );
  });

  test('with JetStream, a relay that has gone is listed with its last state', async () => {
    const broker = await startBroker(-1, '-js', '-sd', temporaryFolder());
    const relay = await startRelay(['--nats', broker.url]);
    const store = await (await bareClient(broker)).connection.jetstream().views.kv('farcam');
    await until('the stored state', () => store.get('relay.relay'));
    await relay.stop('SIGKILL');
    assert.match(
      (await runFarcam(['ctl', '--nats', broker.url, 'list'])).stdout,
      /relay +relay +offline +Last seen .*starting: Waiting/,
    );
  });
});
