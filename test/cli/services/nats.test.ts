import assert from 'node:assert/strict';
import { startBroker } from '../../support/servers/nats-server.js';
import { runFarcam } from '../../support/processes.js';
import { describe, until } from '../../support/suite.js';
import { callOnNats } from './call-on-nats.js';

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

  test('farcam ctl prints keys or JSON, and drives the live controls', async () => {
    const { broker, ctl, nats, rig } = await callOnNats();
    const sync = (await runFarcam(['ctl', '--nats', broker.url, 'upstream-sync'])).stdout;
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
});
