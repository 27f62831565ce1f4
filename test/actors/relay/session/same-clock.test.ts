import assert from 'node:assert/strict';
import { peer, Simulation } from '../../../simulator/simulation.js';
import { describe } from '../../../support/suite.js';

const report = {
  mode: 'mic-only',
  cameraOn: false,
  microphoneOn: true,
  camera: '',
  microphone: 'whip:studio',
  drops: {},
  stages: {},
  transitions: [],
};

async function sameClockCall() {
  const call = new Simulation();
  const link = call.network.dial();
  const answers = [];
  link.incoming$.subscribe(({ type }) => answers.push(type));
  link.send({ type: 'hello', peer: peer('studio'), clientId: 'studio', attempt: 1, sameClock: { report } });
  await call.run(0.1);
  const sendSound = () => {
    const nowUs = call.relayClock.nowUs();
    const audio = [{ data: Buffer.alloc(1920), capturedUs: nowUs - 10_000, enqueuedUs: nowUs }];
    link.send({ type: 'bundle', bundle: { seq: 1, epoch: 0, sentUs: nowUs, audio } });
  };
  const ending = () => call.entered('epoch-clock', /vacant/).at(-1).reason;
  return { call, answers, sendSound, ending };
}

describe("a caller on the relay's own clock", (test) => {
  test('it is ready at once, is never pinged, and its sound is played', async () => {
    const { call, answers, sendSound } = await sameClockCall();
    assert.ok(answers.includes('ready'));
    assert.equal(call.relay.status().mode, 'mic-only');
    const played = [];
    call.relay.streams.call$.subscribe(({ type }) => type === 'bundle' && played.push(type));
    sendSound();
    await call.run(1);
    assert.equal(played.length, 1);
    assert.ok(!answers.includes('ping'));
  });

  test('it has 15 s for its first media', async () => {
    const { call, ending } = await sameClockCall();
    await call.run(14);
    assert.equal(call.relay.status().client, 'studio');
    await call.run(2);
    assert.match(ending(), /silent for 15/);
  });

  test('after its first media, 5 s of silence end its call', async () => {
    const { call, sendSound, ending } = await sameClockCall();
    sendSound();
    await call.run(4.5);
    assert.equal(call.relay.status().client, 'studio');
    await call.run(1);
    assert.match(ending(), /silent for 5/);
  });
});
