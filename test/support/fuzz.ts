// Feeds each parser seeded mutations of good input, and fails if one throws or misbehaves.
// The test that starts it caps its heap and its time.
import assert from 'node:assert/strict';
import { decode, encode } from '@msgpack/msgpack';
import { UvcControls } from '../../gadget/usb/uvc-controls.js';
import { inspectJpeg } from '../../media/jpeg/jpeg.js';
import { JpegSplitter } from '../../media/jpeg/jpeg-splitter.js';
import { callMethod, codec, seatCodec, seatMethod } from '../../transport/messages.js';
import { fitsMsgpack } from '../../transport/nats/msgpack-limits.js';
import { Cutter, Joiner } from '../../transport/nats/pieces.js';
import { seeded } from '../simulator/virtual-time.js';
import { cameraJpeg } from './media/pictures.js';
import { field, manyFields } from './callers/wire.js';

const RUNS = Number(process.env.FARCAM_FUZZ_RUNS ?? 4000);
const random = seeded(Number(process.env.FARCAM_FUZZ_SEED ?? 1));
const below = (limit) => Math.floor(random() * limit);
const pick = (list) => list[below(list.length)];
const noise = (length) => Buffer.from(Array.from({ length }, () => below(256)));

/** Changes, cuts, repeats and splices, with the lengths and markers that parsers get wrong. */
function mutated(samples) {
  let bytes = Buffer.from(pick(samples));
  for (let left = 1 + below(3); left > 0; left--) {
    const at = below(bytes.length + 1);
    const part = bytes.subarray(at, at + 1 + below(6));
    const insert = pick([
      () => noise(1 + below(4)),
      () =>
        Buffer.from(
          pick(['ffffffff0f', 'ffffffffffffffffff01', '00', 'ffd8', 'ffd9', 'ffda', 'ddffffffff', '2b']),
          'hex',
        ),
      () => Buffer.alloc(part.length * below(random() < 0.02 ? 30_000 : 20), part.length ? part : 0),
      () => pick(samples).subarray(below(40)),
      () => Buffer.alloc(0),
    ])();
    bytes = Buffer.concat([
      bytes.subarray(0, at),
      insert,
      bytes.subarray(at + pick([0, insert.length, below(99)])),
    ]);
  }
  return bytes;
}

const packet = { data: noise(16), capturedUs: 1e12, codec: 'OPUS' };
const report = {
  drops: { late: 1 },
  stages: { uplink: 'streaming' },
  transitions: [{ stage: 'uplink', at: 1 }],
};
const peer = { name: 'a', protocolVersion: 2, capabilities: ['pcm'] };
const mode = { width: 2, height: 2, fps: 1 };

const TARGETS = {
  messages() {
    const up = [
      { hello: { peer } },
      { bundle: { seq: 1, video: packet, audio: [packet, packet] } },
      { pong: { report } },
    ];
    const down = [{ welcome: { peer, mode } }, { ping: { detail: 'x' } }, { demand: { mode } }];
    const samples = [
      ...up.map(callMethod.requestSerialize),
      ...down.map(callMethod.responseSerialize),
      seatMethod.requestSerialize({ input: { kind: 'paste', text: 'hi', x: 1 } }),
      seatMethod.responseSerialize({ media: { seq: 1, data: noise(8) } }),
    ];
    // Decoded as they stand, each of these would take many times the heap.
    for (const bytes of [manyFields(10e6), field(1, field(1, Buffer.alloc(10e6, Buffer.of(0x1a, 0))))])
      assert.equal(codec.decodeClient(bytes).reason, 'oversized');
    return () => {
      const bytes = mutated(samples);
      const message = codec.decodeClient(bytes);
      assert.ok((message.bundle?.audio.length ?? 0) <= 512);
      for (const read of [codec.decodeRelay, seatCodec.decodeClient, seatCodec.decodeRelay]) read(bytes);
      return message.type !== 'unreadable';
    };
  },

  edges() {
    const samples = [
      encode(['clock', 1e12, [{ data: noise(300), audio: [{ a: -1.5 }, null, true], at: new Date(0) }]]),
    ];
    const count = (value) =>
      value && typeof value === 'object' && !ArrayBuffer.isView(value)
        ? Object.values(value).reduce((sum, each) => sum + count(each), 1)
        : 1;
    return () => {
      const bytes = mutated(samples);
      if (!fitsMsgpack(bytes, 50)) return false;
      let value;
      try {
        value = decode(bytes);
      } catch (error) {
        assert.doesNotMatch(error.message, /Insufficient|Extra|bounds/);
      }
      assert.ok(count(value) <= 50);
      return true;
    };
  },

  pieces() {
    const joiner = new Joiner();
    const cutter = new Cutter();
    return () =>
      cutter
        .cut(noise(below(150)), 25)
        .map((piece) => joiner.join(random() < 0.1 ? mutated([piece]) : piece, 100))
        .some((message) => message && (assert.ok(message.length <= 100), true));
  },

  async jpeg() {
    const samples = [await cameraJpeg(16, 16), await cameraJpeg(8, 8, 'red', { progressive: true })];
    const splitter = new JpegSplitter((frame) => assert.deepEqual([...frame.subarray(0, 2)], [0xff, 0xd8]));
    return () => {
      const bytes = mutated(samples);
      const info = inspectJpeg(bytes);
      if (info) assert.ok(info.width > 0 && info.height > 0 && info.scanOffset < bytes.length);
      const cut = below(bytes.length);
      splitter.push(bytes.subarray(0, cut));
      splitter.push(bytes.subarray(cut));
      return !!info;
    };
  },

  uvc() {
    const frames = [1, 2].map((index) => ({
      index,
      intervals: [333_333, 666_666],
      defaultInterval: 333_333,
      maxBytes: 9,
    }));
    const controls = new UvcControls({ formatIndex: 1, frames, defaultFrame: frames[0] }, () => 2048);
    const byte = (...likely) => (random() < 0.8 ? pick(likely) : below(256));
    return () => {
      const length = pick([0, 1, 2, 26, 34, 48, 60, 61, below(65_536)]);
      const request = byte(1, 1, 0x81, 0x82, 0x83, 0x84, 0x85, 0x86, 0x87);
      const setup = {
        streaming: random() < 0.6,
        entity: byte(0, 1, 2),
        selector: byte(1, 2),
        request,
        length,
      };
      const answer = controls.answer(setup);
      // The kernel's answer holds 60 bytes.
      assert.ok(answer === 'stall' || (answer.receive ?? answer.length) <= Math.min(60, length));
      if (random() < 0.7) controls.receive(noise(below(61)));
      const { frame, interval } = controls.committed;
      assert.ok(frames.includes(frame) && frame.intervals.includes(interval));
      return answer !== 'stall';
    };
  },
};

for (const [name, make] of Object.entries(TARGETS)) {
  const run = await make();
  let accepted = 0;
  for (let left = RUNS; left > 0; left--) accepted += Number(run());
  console.log(JSON.stringify({ name, accepted, refused: RUNS - accepted }));
}
