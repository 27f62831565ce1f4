import assert from 'node:assert/strict';
import { expectHealthy, expectSpeech } from '../../../simulator/expectations.js';
import { Simulation } from '../../../simulator/simulation.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { FAULTS } from '../../../simulator/faults.js';

describe('faults in a simulated call', (test) => {
  for (const [name, inflict] of Object.entries(FAULTS)) {
    test(`after ${name} nothing old plays, and the call is well within 5 s`, async () => {
      const call = await Simulation.call({ ppm: { output: 50 } });
      await inflict(call);
      await call.run(5);
      await expectHealthy(call);
      within(call.judge.oldestMs, 0, 1000);
      assert.equal(call.relay.status().health, 'flowing');
    });
  }

  test('bundles that aged in the network are dropped whole, with the reason shown', async () => {
    const call = await Simulation.call();
    call.network.stall(1.8);
    await call.run(1.7);
    assert.equal(call.relay.status().health, 'stale');
    await call.run(1);
    assert.match(call.entered('epoch-clock', /stale/)[0].reason, /it was 1\d\d\d ms old/);
    assert.equal(call.relay.status().health, 'dropping');
    const sync = call.relay.handlers['upstream-sync']();
    for (const key of ['planner_stale_audio_drops', 'planner_stale_video_drops', 'planner_video_freezes']) {
      assert.ok(sync[key] > 0, key);
    }
  });

  test('the last frame is repeated briefly, and then the slate is shown', async () => {
    const call = await Simulation.call();
    const slates = call.judge.slates;
    call.camera.working = false;
    await call.run(0.6);
    assert.ok(call.judge.repeats > 0);
    assert.equal(call.judge.slates, slates);
    await call.run(1);
    assert.ok(call.judge.slates > slates);
    within(call.judge.oldestMs, 500, 1000);
  });

  test('a narrow link gets the newest frame and all of the speech', async () => {
    const call = await Simulation.call({ mode: { width: 1280, height: 720, fps: 30 } });
    // Sound needs 1.5 Mbit/s, and these frames 4.5.
    call.network.bitsPerSecond = 4e6;
    await call.run(10);
    call.network.sent = [];
    const figures = await expectSpeech(call, 10);
    within(figures.frames, 80, 250);
    within(figures.p95SkewMs, 0, 10);
    within(figures.maxDelayMs, 0, 450);
    for (const { bundle } of call.network.sent) {
      if (bundle?.video)
        within(bundle.sentUs - bundle.video.capturedUs, 0, 70_000, 'the age of a frame sent');
    }
    assert.ok(call.client.status().drops['video.superseded'] > 0);
    assert.ok(call.entered('uplink', /congested/).length > 0);
  });

  test('little is handed to a stalled socket, and the sound that waits is the newest 400 ms', async () => {
    const call = await Simulation.call();
    call.network.sent = [];
    call.network.stall(2);
    await call.run(2);
    const sent = call.network.sent.map(({ bundle }) => bundle).filter(Boolean);
    within(sent.flatMap(({ audio }) => audio).length, 1, 35, 'packets of 10 ms');
    within(sent.filter(({ video }) => video).length, 1, 4);
    call.network.sent = [];
    await call.run(0.01);
    const { audio, sentUs } = call.network.sent.find(({ bundle }) => bundle).bundle;
    assert.equal(audio.length, 40);
    within(sentUs - audio.at(-1).capturedUs, 0, 50_000);
  });

  test('waking from sleep starts a new epoch', async () => {
    const call = await Simulation.call();
    const { wallMs } = call.clientClock;
    // Linux's monotonic clock stands still in sleep, so only the calendar shows it.
    call.clientClock.wallMs = () => wallMs() + 600_000;
    await call.run(3);
    assert.equal(call.entered('capture', /clock.jumped/).length, 1);
    assert.equal(call.relay.handlers['upstream-sync']().planner_freshness_reanchors, 1);
    await expectHealthy(call);
  });

  for (const [sink, output, other] of [
    ['uvc', 'screen', 'speaker'],
    ['uac', 'speaker', 'screen'],
  ]) {
    const untouched = (figures) => assert.equal(sink === 'uvc' ? figures.gaps : figures.missing, 0);

    test(`recover-${sink} restarts that sink alone, and is refused during its cooldown`, async () => {
      const call = await Simulation.call();
      const recover = () => call.relay.handlers[`recover-${sink}`]({});
      recover();
      untouched(await call.run(2.9));
      assert.throws(recover, /restarted 2.9 s ago and is in its cooldown/);
      await call.run(0.2);
      recover();
      await call.run(1);
      assert.deepEqual([call[output].opens, call[other].opens], [3, 1]);
      assert.equal(call.relay.handlers['upstream-sync']().planner_session_id, 1);
      await expectHealthy(call);
    });

    test(`the healer restarts a stuck ${sink} output by itself`, async () => {
      const call = await Simulation.call();
      call[output].fault = 'busy';
      untouched(await call.run(5));
      assert.match(call.entered(`${sink}-sink`, /restarting/)[0].reason, /has taken nothing/);
      await expectHealthy(call);
    });

    test(`a ${sink} output that goes away is retried, reported as failed, and used again`, async () => {
      const call = await Simulation.call();
      call[output].absent = true;
      untouched(await call.run(3));
      assert.deepEqual(
        [call.relay.status().health, call.relay.status().detail],
        ['healing', 'The output is not there.'],
      );
      await call.run(10);
      assert.equal(call.relay.status().health, 'failed');
      call[output].absent = false;
      await call.run(3);
      await expectHealthy(call);
    });
  }

  test('a client with no relay fails after a minute and says why', async () => {
    const call = await Simulation.call({}, (each) => each.killRelay());
    await call.run(56);
    assert.equal(call.client.outcome, undefined);
    await call.run(2);
    assert.match(call.client.outcome.message, /No call after 60.0 s. Nothing listens there/);
    assert.equal(call.camera.opens.length, 0);
  });
});
