import assert from 'node:assert/strict';
import { expectHealthy, expectSpeech } from '../../../simulator/expectations.js';
import { Simulation } from '../../../simulator/simulation.js';
import { near, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

describe('timing of a simulated call', (test) => {
  test('a calm call loses nothing and stays in sync', async () => {
    const call = await Simulation.call();
    await expectHealthy(call, 30, 100);
    assert.equal(call.judge.gaps.length, 0);
    assert.equal(call.relay.status().health, 'flowing');
    assert.equal(call.relay.status().mode, 'bundled-webcam-media');
  });

  test('the same seed gives the same run', async () => {
    const run = async (seed) =>
      (await Simulation.call({ seed }, (each) => (each.network.jitterMs = 30))).judge.frames;
    assert.deepEqual(await run(5), await run(5));
    assert.notDeepEqual(await run(5), await run(6));
  });

  test('network jitter does not reach the sinks', async () => {
    const call = await Simulation.call({}, ({ network }) =>
      Object.assign(network, { latencyMs: 20, jitterMs: 40 }),
    );
    await call.run(5);
    const first = call.judge.frames.length;
    await expectHealthy(call, 30, 200);
    const times = call.judge.frames.slice(first).map(({ atUs }) => atUs);
    for (let at = 1; at < times.length; at++)
      near(times[at] - times[at - 1], 33_333, 6000, 'a frame interval');
  });

  test('a lasting rise in latency moves the delay instead of dropping for ever', async () => {
    const call = await Simulation.call();
    call.network.latencyMs = 250;
    await call.run(8);
    await expectHealthy(call, 10, 600);
    assert.ok(call.entered('epoch-clock', /reanchored/).length > 0);
    assert.equal(call.relay.status().health, 'lagging');
  });

  test('sound alone survives a long offset', async () => {
    const call = await Simulation.call({
      offsets: { audioUs: 350_000 },
      client: { choice: { camera: 'none' } },
    });
    await expectSpeech(call, 10);
    within(call.judge.lastSound.delayMs, 350, 450);
    assert.equal(call.relay.status().mode, 'mic-only');
  });

  test('a microphone that delivers 120 ms at a time is cut into small packets and plays smoothly', async () => {
    const call = await Simulation.call({}, (each) => (each.microphone.packetMs = 120));
    await call.run(3);
    call.network.sent = [];
    await expectHealthy(call, 10, 250);
    const packets = call.network.sent.flatMap(({ bundle }) => bundle?.audio ?? []);
    assert.deepEqual([...new Set(packets.map(({ data }) => data.length))], [3840]);
  });

  test('camera stamps from the future are pulled back and counted', async () => {
    const call = await Simulation.call(
      {},
      (each) => (each.camera.stampErrorUs = () => each.random() * 1.8e6),
    );
    await expectHealthy(call, 5);
    within(call.client.status().stamp_corrections.camera, 200, 250);
  });

  test('a camera that delivers old frames is dropped, never relabelled', async () => {
    const call = await Simulation.call();
    call.camera.latencyMs = 1200;
    await call.run(1);
    assert.equal((await expectSpeech(call, 5)).frames, 0);
    assert.ok(call.entered('capture', /camera.open.dropping/).length > 0);
  });

  test('a camera at half rate in dim light keeps sync, and its real rate is shown', async () => {
    const call = await Simulation.call();
    call.camera.fps = 15;
    await call.run(3);
    await expectHealthy(call, 5);
    near(call.client.status().camera_fps, 15, 0.2);
    near(call.relay.status().fps, 15, 0.2);
    assert.equal(call.judge.repeats, 0);
  });

  test('a camera at twice the rate is thinned evenly', async () => {
    const call = await Simulation.call({}, (each) => (each.camera.fps = 60));
    near((await call.run(10)).frames, 300, 2);
    const ids = call.judge.frames.slice(-100).map(({ id }) => id);
    assert.ok(ids.every((id, at) => at === 0 || id - ids[at - 1] === 2));
  });

  test('time in a queue shows as queue age, not as capture skew', async () => {
    const call = await Simulation.call();
    for (let stalls = 0; stalls < 5; stalls++) {
      call.network.stall(0.6);
      await call.run(1);
    }
    const sync = call.relay.handlers['upstream-sync']();
    within(sync.planner_microphone_client_queue_age_p95_ms, 100, 500);
    within(sync.planner_client_capture_abs_skew_p95_ms, 0, 35);
    within(sync.planner_client_send_abs_skew_p95_ms, 0, 35);
  });
});
