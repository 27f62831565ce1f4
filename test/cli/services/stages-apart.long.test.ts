import assert from 'node:assert/strict';
import { CORE_STAGES } from '../../../model/stages.js';
import { packetsOf } from '../../support/media/ffmpeg.js';
import { numbered, numberOf } from '../../support/media/signal.js';
import { describe, until } from '../../support/suite.js';
import { callInStages } from './call-in-stages.js';

describe('seven processes', (test) => {
  const call = test.sharing(callInStages);

  test("frames above the broker's payload limit pass byte for byte", async () => {
    const frames = [];
    // On a busy computer a slate may come between them.
    call.rig.onFrame = (frame) => numberOf(frame) !== undefined && frames.push(frame);
    await call.rig.flows();
    call.rig.onFrame = () => {};
    assert.ok(frames.length > 15);
    for (const frame of frames) assert.ok(frame.equals(numbered(call.jpeg, numberOf(frame))));
  });

  test('the services API finds each, and commands reach the stage that has them', async () => {
    const { nats } = call;
    const found = await until('every stage to answer', async () => {
      const stages = [];
      const client = nats.connection.services.client({ maxWait: 1500, strategy: 'timer' });
      for await (const { metadata } of await client.ping('farcam')) stages.push(metadata.stages);
      return stages.length >= CORE_STAGES.length && stages;
    });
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
});
