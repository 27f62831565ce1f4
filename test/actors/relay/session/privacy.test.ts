import assert from 'node:assert/strict';
import { expectHealthy } from '../../../simulator/expectations.js';
import { seatCall } from '../../../simulator/seat.js';
import { Simulation } from '../../../simulator/simulation.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

const SILENT = { camera: 'none', microphone: 'none' };

/** A client that goes on sending, while its stream says what `call.word` holds, in the way that `says` picks. */
function faultyCall(says, options) {
  return Simulation.call(options, (call) => {
    const { dial } = call.network;
    call.word = { cameraOn: true, microphoneOn: true };
    call.network.dial = () => {
      const link = dial();
      const send = (message) => {
        if (message.type === 'choice') return;
        if (message.type !== 'pong') return link.send(message);
        if (says === 'choice') link.send({ type: 'choice', ...call.word });
        link.send(says === 'report' ? { ...message, report: { ...message.report, ...call.word } } : message);
      };
      return { ...link, send };
    };
  });
}

describe("the caller's choice at a simulated relay", (test) => {
  const PATHS = { TCP: {}, UDP: { udp: true, client: { codec: 'h264', transport: 'udp' } } };
  for (const [path, options] of Object.entries(PATHS))
    for (const says of ['choice', 'report'])
      test(`a kind that a ${says} turns off is not played, though it still comes by ${path}`, async () => {
        const call = await faultyCall(says, options);
        const plays = async (word) => {
          call.word = word;
          await call.run(0.7);
          const before = { frames: call.judge.frames.length, sound: call.judge.lastSound.position };
          await call.run(2);
          return [call.judge.frames.length > before.frames, call.judge.lastSound.position > before.sound];
        };
        assert.equal(call.relay.status().path, path.toLowerCase());
        assert.deepEqual(await plays({ cameraOn: false, microphoneOn: true }), [false, true]);
        assert.deepEqual(await plays({ cameraOn: true, microphoneOn: false }), [true, false]);
        assert.deepEqual(await plays({ cameraOn: false, microphoneOn: false }), [false, false]);
        assert.deepEqual(await plays({ cameraOn: true, microphoneOn: true }), [true, true]);
      });

  test('no word is lost to the relay after an unmute, whenever that falls between two reports', async () => {
    const call = await Simulation.call();
    for (let turn = 0; turn < 10; turn++) {
      call.client.handlers.mute({});
      await call.run(0.53);
      call.client.handlers.unmute({});
      await call.run(0.5);
    }
    assert.equal(call.relay.status().drops['audio.turned-off'], undefined);
    await expectHealthy(call);
  });

  const ENDINGS = {
    'a paused camera': (call) => call.client.handlers['pause-camera']({}),
    'a caller who has left': (call) => void call.client.close(),
  };
  for (const [name, end] of Object.entries(ENDINGS))
    test(`the last picture of ${name} is not repeated`, async () => {
      const call = await Simulation.call();
      const { slates } = call.judge;
      end(call);
      await call.run(0.3);
      within(call.judge.slates - slates, 1, 2, 'slates');
      assert.deepEqual(call.entered('uvc-sink', /holding/), []);
    });
});

describe('who watches a simulated call', (test) => {
  const told = (call) => call.client.status().watchers.map(({ name, does }) => `${name}: ${does}`);
  const said = (call, pattern) => call.logs.filter(({ message }) => pattern.test(message)).length;

  test("another's streams are named to the caller, in status and in both logs, for as long as they last", async () => {
    const call = await seatCall();
    call.seat.identity = undefined;
    call.client = call.seat.listen();
    await call.run(2);
    assert.deepEqual(told(call), [], "the caller's own stream");
    call.seat.identity = { name: 'guest', input: true };
    const streams = ['speaker', 'feed-2', 'input'].map(call.seat.open);
    await call.run(0.5);
    const guest = ['guest: speaker', 'guest: feed-2', 'guest: input'];
    assert.deepEqual(told(call), guest);
    assert.deepEqual(
      call.relay.status().watchers.map(({ name }) => name),
      ["A program on the relay's computer", 'guest', 'guest', 'guest'],
    );
    const sentence = /guest hears the host, sees the host's screen 2 and has the host's keyboard and mouse\./;
    assert.equal(said(call, sentence), 2);
    await call.run(70);
    assert.deepEqual([told(call), said(call, sentence)], [guest, 3]);
    for (const stream of streams) stream.close();
    await call.run(0.5);
    assert.deepEqual([told(call), said(call, /^Nobody else watches/)], [[], 1]);
  });

  test('the briefest look is shown for five seconds, and a new caller hears of it before sending anything', async () => {
    const call = await seatCall();
    const stream = call.seat.open('feed-1');
    await call.run(0.05);
    stream.close();
    await call.ask('preview');
    call.client = call.startClient();
    while (!call.client.status().watchers) await call.run(0.001);
    assert.equal(call.camera.isOpen, false);
    await call.run(4.5);
    assert.deepEqual(told(call), ['An operator at the inspector: preview', 'typist: feed-1']);
    await call.run(1);
    assert.deepEqual(told(call), []);
  });
});

describe('taking over a simulated call', (test) => {
  test('it ends only the call of the person who was named', async () => {
    const call = await Simulation.call({ client: { name: 'carol' } });
    const late = call.startClient({ name: 'bob', choice: SILENT, takeOver: true, takeOverFrom: 'alice' });
    await expectHealthy(call);
    assert.deepEqual(late.status().refusal, { code: 'busy', caller: 'carol' });
    call.startClient({ name: 'bob', choice: SILENT, takeOver: true, takeOverFrom: 'carol' });
    await call.run(1);
    assert.equal(call.client.outcome.message, 'bob took the call over.');
  });
});
