import assert from 'node:assert/strict';
import { Subject } from 'rxjs';
import { homeCall } from '../../../simulator/home-call.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

const FULL = '1280x720@30';
/** Frames of 52 ms fill 75% of the time. */
const SHED = '1280x720@14';

/** A call whose `lag` has an end's timers fire late, while its messages stay on time. */
async function laggingCall(network, options) {
  const stalls = { client: new Subject(), relay: new Subject() };
  const call = await homeCall(network, options, (call) => {
    const surroundings = call.surroundings.bind(call);
    call.surroundings = (clock) => ({
      ...surroundings(clock),
      stalls$: stalls[clock === call.clientClock ? 'client' : 'relay'],
    });
    call.killRelay();
    call.startRelay();
  });
  call.lag = async (end, seconds) => {
    for (let turn = 0; turn < 10 * seconds; turn++) {
      stalls[end].next(30_000);
      await call.run(0.1);
    }
  };
  return call;
}

const sentMode = (call) => call.client.status().sent_mode;
const short = (call) => [call.client, call.relay].map((each) => each.status().short_of_cpu);

describe('a client that is short of CPU, simulated', (test) => {
  test('a slow encoder is named by both ends and given fewer frames, and all again when it can', async () => {
    const call = await homeCall({}, { codec: 'h264' });
    call.codecs.encodeMs = 52;
    await call.run(4);
    assert.deepEqual(short(call), [['client'], ['client']]);
    assert.equal(sentMode(call), SHED);
    const { keys } = call.codecs;
    const { frames, gaps, p95SkewMs } = await call.run(6);
    within(frames, 82, 86);
    within(p95SkewMs, 0, 15);
    assert.deepEqual([gaps, call.codecs.keys], [0, keys]);

    call.codecs.encodeMs = 8;
    await call.run(4);
    assert.deepEqual(short(call), [[], []]);
    within((await call.run(2)).frames, 59, 61);
  });

  test('an encoder that only just keeps up, with a slow frame now and then, sheds nothing', async () => {
    const call = await homeCall({}, { codec: 'h264' });
    for (let turn = 0; turn < 5; turn++) {
      call.codecs.encodeMs = 200;
      await call.run(0.1);
      call.codecs.encodeMs = 30;
      await call.run(0.9);
    }
    assert.deepEqual(call.entered('uplink', /too-slow/), []);
  });

  test('on a narrow link, the bits of the frames that are shed buy no larger picture', async () => {
    const call = await homeCall({ bitsPerSecond: 600e3 });
    await call.run(8);
    assert.equal(sentMode(call), '640x360@30');
    call.codecs.encodeMs = 100;
    await call.run(3);
    assert.match(sentMode(call), /^640x360@[78]$/);
  });

  test('a slow encoder yields to the sound, and gets no more frames until the event loop is calm', async () => {
    const call = await laggingCall({}, { codec: 'h264' });
    call.codecs.encodeMs = 52;
    await call.lag('client', 3);
    assert.equal(sentMode(call), '1280x720@3');
    call.codecs.encodeMs = 8;
    await call.lag('client', 3);
    assert.equal(sentMode(call), '1280x720@3');
    await call.run(3);
    assert.equal(sentMode(call), FULL);
  });

  test('a limit ends when the camera has been off for a while', async () => {
    const call = await homeCall({}, { codec: 'h264' });
    call.codecs.encodeMs = 52;
    await call.run(3);
    assert.deepEqual(short(call), [['client'], ['client']]);
    await call.client.handlers['pause-camera']({});
    await call.run(6);
    assert.deepEqual(short(call), [[], []]);
  });

  for (const end of ['client', 'relay'])
    test(`no probe is sent while the ${end} stalls, and one follows when it is not`, async () => {
      const call = await laggingCall({ bitsPerSecond: 600e3 }, {});
      await call.run(6);
      await call.lag(end, 1);
      const before = sentMode(call);
      Object.assign(call.network, { bitsPerSecond: Infinity, sent: [] });
      await call.lag(end, 6);
      assert.equal(call.network.sent.filter(({ bundle }) => bundle?.padding).length, 0);
      assert.equal(sentMode(call), before);
      await call.run(4);
      assert.equal(sentMode(call), FULL);
    });

  for (const codec of ['encodeMs', 'decodeMs'])
    test(`with frames shed for a long ${codec}, a link that opens still brings passthrough back`, async () => {
      const call = await homeCall({ bitsPerSecond: 4e6 }, {}, (call) => (call.codecs[codec] = 80));
      await call.run(5);
      assert.equal(call.client.status().quality_step, 'fewer-frames');
      call.network.bitsPerSecond = Infinity;
      await call.run(10);
      assert.equal(call.client.status().quality_step, 'passthrough');
      assert.deepEqual(short(call), [[], []]);
    });

  test('on UDP the picture grows only once the client no longer stalls', async () => {
    const call = await laggingCall({}, { codec: 'h264', udp: true });
    call.datagrams.bitsPerSecond = 600e3;
    await call.run(4);
    await call.lag('client', 1);
    const small = sentMode(call);
    assert.notEqual(small, FULL);
    call.datagrams.bitsPerSecond = Infinity;
    await call.lag('client', 15);
    assert.equal(sentMode(call), small);
    await call.run(3);
    assert.equal(sentMode(call), FULL);
  });
});
