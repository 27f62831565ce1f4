import assert from 'node:assert/strict';
import { PROTOCOL_VERSION } from '../../../../model/link.js';
import fc from 'fast-check';
import { flatJpeg } from '../../../simulator/devices.js';
import { expectHealthy } from '../../../simulator/expectations.js';
import { peer, Simulation } from '../../../simulator/simulation.js';
import { holds } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

/** A call with a way to slip extra bundles into its stream, each made from the last real one. */
async function tamperedCall() {
  let link;
  const call = await Simulation.call({}, ({ network }) => {
    const { dial } = network;
    network.dial = () => (link = dial());
    network.sent = [];
  });
  const inject = (change) => {
    const last = call.network.sent.findLast(
      ({ bundle, extra }) => !extra && bundle?.video && bundle.audio.length,
    ).bundle;
    link.send({ type: 'bundle', extra: true, bundle: { ...last, ...change(last) } });
  };
  return { call, inject };
}

const next = (last, video, audio = []) => ({
  seq: last.seq + 1000,
  video: video && { ...last.video, capturedUs: last.video.capturedUs + 5000, ...video },
  audio,
});

const BAD = [
  ['duplicate', 'a repeated bundle', () => ({})],
  ['malformed', 'an empty bundle', (last) => next(last, undefined)],
  ['malformed', 'a frame that is no JPEG', (last) => next(last, { data: Buffer.from('hello') })],
  ['malformed', 'a frame cut short', (last) => next(last, { data: last.video.data.subarray(0, -9) })],
  [
    'malformed',
    'half a sample',
    (last) => next(last, undefined, [{ ...last.audio[0], data: Buffer.alloc(6) }]),
  ],
  ['oversized', 'a frame of 9 MB', (last) => next(last, { data: Buffer.alloc(9 << 20) })],
  [
    'oversized',
    'a frame 9000 pixels wide',
    (last) => next(last, { data: flatJpeg({ width: 9000, height: 16 }) }),
  ],
  [
    'oversized',
    'a minute of sound',
    (last) => next(last, undefined, [{ ...last.audio[0], data: Buffer.alloc(11_520_000) }]),
  ],
  ['future', 'a stamp a minute ahead', (last) => next(last, { capturedUs: last.sentUs + 60e6 })],
  [
    'impossible-span',
    'sound from long before its frame',
    (last) => next(last, {}, [{ ...last.audio[0], capturedUs: last.sentUs - 900_000 }]),
  ],
  [
    'stale',
    'old sound',
    (last) => next(last, undefined, [{ ...last.audio[0], capturedUs: last.sentUs - 5e6 }]),
  ],
];

describe('bad bundles', (test) => {
  for (const [reason, what, change] of BAD) {
    test(`${what} is counted as ${reason}, and the relay plays on`, async () => {
      const { call, inject } = await tamperedCall();
      inject(change);
      await expectHealthy(call);
      assert.equal(call.relay.status().drops[`bundle.${reason}`], 1);
    });
  }

  test('a flood is cut off at the stated rate, and the call recovers', async () => {
    const { call, inject } = await tamperedCall();
    for (let count = 0; count < 2000; count++) inject(() => ({}));
    await call.run(3);
    assert.ok(call.relay.status().drops['bundle.too-fast'] >= 1500);
    await expectHealthy(call);
  });

  test('no stamps, however wild, crash the relay or play old media', () => {
    const stamp = fc.oneof(fc.integer(), fc.maxSafeInteger());
    const property = fc.asyncProperty(stamp, stamp, fc.nat(), async (videoUs, audioUs, seq) => {
      const { call, inject } = await tamperedCall();
      inject((last) => ({
        ...next(last, { capturedUs: videoUs }, [{ ...last.audio[0], capturedUs: audioUs }]),
        seq,
      }));
      await expectHealthy(call, 1);
    });
    return holds(property, 15);
  });

  for (const [step, end] of [
    [-1, 'client'],
    [1, 'relay'],
  ]) {
    test(`a call between two protocol versions is refused, and says to upgrade the ${end}`, async () => {
      const call = new Simulation();
      const link = call.network.dial();
      const answers = [];
      link.incoming$.subscribe((message) => answers.push(message));
      const other = { ...peer('other'), protocolVersion: PROTOCOL_VERSION + step };
      link.send({ type: 'hello', peer: other, clientId: 'x', attempt: 1 });
      await call.run(0.1);
      assert.deepEqual(
        answers.map(({ code }) => code),
        ['incompatible'],
      );
      assert.match(answers[0].detail, new RegExp(`Upgrade the ${end}`));
    });
  }
});
