import assert from 'node:assert/strict';
import { bareClient, startBroker } from '../support/nats-server.js';
import { cameraJpeg } from '../support/pictures.js';
import { PipeRig } from '../support/pipes.js';
import { runFarcam, startRelay, startSender } from '../support/processes.js';
import { describe, until } from '../support/suite.js';

async function callOnNats() {
  const broker = await startBroker();
  const rig = await PipeRig.create();
  const nats = await bareClient(broker);
  const states = await nats.collect('farcam.*.state.*');
  const relay = await startRelay([...rig.relayArgs, '--nats', broker.url]);
  const sender = startSender(relay, [...rig.senderArgs, '--nats', broker.url]);
  await rig.feed([await cameraJpeg(320, 180)]);
  await rig.flows();
  await until(
    'both services',
    async () => (await nats.ask('relay', 'status')) && nats.ask('client', 'status'),
  );
  const ctl = (...args) => runFarcam(['ctl', '--nats', broker.url, ...args]);
  return { broker, rig, nats, states, relay, sender, ctl };
}

describe('NATS', (test) => {
  test('a bare client sees states and statistics, and its recover-uvc touches only that sink', async () => {
    const { nats, rig, states } = await callOnNats();
    const stats = await nats.collect('farcam.*.stats');
    assert.equal((await nats.ask('relay', 'recover-uvc')).ok, true);
    const again = await nats.ask('relay', 'recover-uvc', {});
    assert.deepEqual([again.ok, /cooldown/.test(again.error)], [false, true]);
    await rig.flows();
    const restarts = states.filter(({ state }) => state === 'restarting');
    assert.deepEqual(
      restarts.map(({ subject, reason }) => [subject, reason]),
      [['farcam.relay.state.uvc-sink', 'recover-uvc was requested.']],
    );
    assert.deepEqual((await nats.ask('relay', 'status')).restarts, { uvc: 1, uac: 0 });
    assert.equal((await nats.ask('relay', 'upstream-sync')).planner_session_id, 1);
    assert.equal(new Set(states.map(({ subject }) => subject.split('.')[3])).size, 7);
    await until('statistics of both', () => new Set(stats.map(({ subject }) => subject)).size === 2);
  });

  test('the call outlives the broker, and commands work again when it is back', async () => {
    const { broker, rig, nats, relay } = await callOnNats();
    await broker.stop('SIGKILL');
    await relay.prints(/Lost the NATS broker/);
    await rig.flows(30);
    await startBroker(broker.port);
    const sync = await until('an answer', () => nats.ask('relay', 'upstream-sync', '', 500));
    assert.equal(sync.planner_session_id, 1);
  });

  test('a relay starts without its broker, and joins it later', async () => {
    const first = await startBroker();
    await first.stop();
    const relay = await startRelay(['--nats', first.url, '--name', 'studio']);
    assert.equal(await startSender(relay, ['--seconds', '0.5']).exited, 0);
    const nats = await bareClient(await startBroker(first.port));
    assert.equal((await until('an answer', () => nats.ask('studio', 'status'))).name, 'studio');
  });

  test('farcam ctl prints keys or JSON, and drives the live controls', async () => {
    const { ctl, nats, rig } = await callOnNats();
    const sync = (await ctl('upstream-sync')).stdout;
    assert.match(sync, /^planner_sink_handoff_skew_ms=[+-]\d+\.\d$/m);
    assert.match(sync, /^first_uac_write_ms=\d+\.\d$/m);
    assert.match(
      (await ctl('version')).stdout,
      /^client_revision=\w+[^]*^server_bundled_webcam_media=true$/m,
    );
    assert.equal(JSON.parse((await ctl('status', '--json')).stdout).mode, 'bundled-webcam-media');
    assert.match((await ctl('gain', '2.5')).stdout, /^gain=2.5$/m);
    assert.match((await ctl('mute')).stdout, /^muted=true$/m);
    await ctl('unmute');
    await ctl('pause-camera');
    await until('mic-only', async () => (await nats.ask('relay', 'status')).mode === 'mic-only');
    await ctl('camera', 'test');
    await ctl('resume-camera');
    const unnumbered = rig.judge.slates;
    await until('the test pattern', () => rig.judge.slates > unnumbered + 30);
    assert.equal((await nats.ask('relay', 'status')).mode, 'bundled-webcam-media');
  });

  test('a wrong command, body or source is refused with the reason, and changes nothing', async () => {
    const { nats, rig, ctl } = await callOnNats();
    for (const [name, command, body, error] of [
      ['relay', 'recover-uvx', '', /Did you mean "recover-uvc"/],
      ['relay', 'status', '{oops', /not JSON/],
      ['relay', 'status', '[]', /must be a JSON object/],
      ['relay', 'mute', '', /is for a client/],
      ['client', 'gain', { gain: 20 }, /from 0 to 4/],
      ['client', 'camera', { source: 'file:/no/such.mp4' }, /no such file/],
    ]) {
      assert.match((await nats.ask(name, command, body)).error, error);
    }
    const nobody = await ctl('--name', 'nobody', 'status');
    assert.deepEqual([nobody.code, /Nothing named "nobody"/.test(nobody.stderr)], [1, true]);
    await rig.flows();
  });
});
