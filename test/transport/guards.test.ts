import assert from 'node:assert/strict';
import { encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { callMethod, codec } from '../../transport/messages.js';
import { fitsMsgpack } from '../../transport/nats/msgpack-limits.js';
import { Joiner } from '../../transport/nats/pieces.js';
import { UnauthenticatedLimiter } from '../../transport/pairing/unauthenticated-limiter.js';
import { StreamLimits } from '../../transport/stream-limits.js';
import { VirtualTime } from '../simulator/virtual-time.js';
import { holds } from '../support/checks.js';
import { output } from '../support/processes.js';
import { describe } from '../support/suite.js';
import { field, manyFields, piecesOf } from '../support/callers/wire.js';

const reasonFor = (bytes) => codec.decodeClient(bytes).reason;
const repeated = (count, ...bytes) => Buffer.alloc(count * bytes.length, Buffer.of(...bytes));

describe('messages', (test) => {
  test('the fullest bundle that is allowed is read, and one more packet is refused', () => {
    const packet = {
      data: Buffer.of(1),
      capturedUs: 1e15,
      enqueuedUs: 1e15,
      codec: 'OPUS',
      key: true,
      number: 9,
    };
    const bundle = (count) =>
      callMethod.requestSerialize({ bundle: { seq: 1, audio: Array(count).fill(packet) } });
    assert.equal(codec.decodeClient(bundle(512)).bundle.audio.length, 512);
    assert.equal(reasonFor(bundle(513)), 'oversized');
  });

  test('every list, map and text is counted, and so are fields that are unknown or said again', () => {
    const report = (body) => field(3, field(4, body));
    for (const bytes of [
      manyFields(6e6),
      field(1, field(1, repeated(513, 0x1a, 0))),
      report(repeated(513, 0x22, 0)),
      report(repeated(513, 0x3a, 0)),
      report(repeated(513, 0x42, 0)),
      report(field(4, repeated(9000, 0x10, 1))),
      report(field(1, Buffer.alloc(70_000, 'a'))),
      repeated(9000, 0x78, 0),
      repeated(9000, 0x22, 0),
    ])
      assert.equal(reasonFor(bytes), 'oversized');
    assert.equal(codec.decodeRelay(field(1, field(1, repeated(513, 0x1a, 0)))), undefined);
  });

  test('fields cannot hide behind a false wire type or in a group', () => {
    assert.equal(reasonFor(field(2, repeated(600, 0x28, 0))), 'oversized');
    assert.equal(reasonFor(Buffer.of(0x7b, ...repeated(9, 0x08, 0), 0x7c)), 'malformed');
  });

  test('a field from a later version is passed over', () =>
    assert.equal(
      codec.decodeClient(Buffer.concat([field(15, Buffer.of(1)), field(4, Buffer.of())])).type,
      'goodbye',
    ));

  test("a stage's message is counted exactly", () => {
    const count = (value) =>
      Array.isArray(value)
        ? value.reduce((sum, each) => sum + count(each), 1)
        : value?.constructor === Object
          ? Object.values(value).reduce((sum, each) => sum + 1 + count(each), 1)
          : 1;
    const leaf = fc.oneof(fc.jsonValue(), fc.uint8Array({ maxLength: 300 }), fc.maxSafeInteger());
    holds(
      fc.property(fc.array(leaf, { maxLength: 30, size: 'max' }), (value) => {
        const plain = structuredClone(value);
        const bytes = Buffer.from(encode(plain));
        assert.ok(fitsMsgpack(bytes, count(plain)));
        assert.ok(value.length === 0 || !fitsMsgpack(bytes, count(plain) - 1));
      }),
    );
  });

  test('a message in pieces is given up at its limit, or when its pieces are too many', () => {
    for (const [bytes, size, whole] of [
      [100, 30, true],
      [101, 30, false],
    ]) {
      const joiner = new Joiner();
      const joined = piecesOf(Buffer.alloc(bytes), 0, size).flatMap((piece) => joiner.join(piece, 100) ?? []);
      assert.deepEqual([joined.length === 1, joiner.overrun], [whole, !whole]);
    }
    const joiner = new Joiner();
    assert.ok(piecesOf(Buffer.alloc(5000), 0, 1).every((piece) => !joiner.join(piece, 1e6)));
  });

  test('a stream may send long messages only once it is welcome, and 10,000 a second', async () => {
    const time = new VirtualTime();
    const limits = new StreamLimits(time.clock());
    assert.match(limits.breach(65_537), /over 64 kB/);
    limits.sent({ type: 'welcome' });
    assert.match(limits.breach((10 << 20) + 1), /over 10240 kB/);
    const passed = () =>
      Array.from({ length: 10_001 }, () => limits.breach(10 << 20)).filter((each) => !each).length;
    assert.equal(passed(), 10_000);
    await time.run(0.5);
    assert.equal(passed(), 5000);
  });

  test('no parser throws, hangs or outgrows a 64 MB heap on seeded mutations', async () => {
    const lines = await output(
      process.execPath,
      '--max-old-space-size=64',
      '--import',
      'tsx',
      'test/support/fuzz.ts',
    );
    const results = lines
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    assert.deepEqual(
      results.map(({ name }) => name),
      ['messages', 'edges', 'pieces', 'jpeg', 'uvc'],
    );
    for (const { name, accepted, refused } of results) assert.ok(accepted > 20 && refused > 20, name);
  });
});

function door() {
  const time = new VirtualTime();
  const strangers = new UnauthenticatedLimiter(time.clock());
  const open = new Set();
  const arrive = (address) => {
    const visit = strangers.arrive(address, () => open.delete(visit));
    if (visit) open.add(Object.assign(visit, { address }));
    return visit;
  };
  return { time, open, arrive };
}

describe('strangers', (test) => {
  test('however they come, their number and rate are bounded, and none stays idle beyond 10 s', () =>
    holds(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.nat(9), fc.nat(60), fc.nat(900)), { maxLength: 25 }),
        async (waves) => {
          const { time, open, arrive } = door();
          let taken = 0;
          for (const [address, count, pauseMs] of waves) {
            for (let left = count; left > 0; left--) taken += Number(!!arrive(address));
            assert.ok(open.size <= 64 && [...open].filter((each) => each.address === address).length <= 16);
            assert.ok(taken <= 60 + (30 * time.nowUs) / 1e6);
            await time.run(pauseMs / 1000);
          }
          await time.run(10.01);
          assert.equal(open.size, 0);
        },
      ),
      60,
    ));

  test('a flood neither ends an admitted connection nor keeps its address out', async () => {
    const { time, open, arrive } = door();
    const call = arrive('laptop');
    const release = call.admit();
    for (let count = 0; count < 1000; count++) arrive(`flood ${count % 50}`);
    assert.equal(arrive('new'), undefined);
    for (let count = 0; count < 200; count++) {
      const visit = arrive('laptop');
      visit.admit();
      visit.end();
    }
    await time.run(60);
    assert.ok(open.has(call));
    release();
    await time.run(10.01);
    assert.ok(!open.has(call));
  });

  test('requests without a credential take turns as connections do', () => {
    const visit = door().arrive('browser');
    assert.equal(Array.from({ length: 100 }, visit.ask).filter(Boolean).length, 39);
  });
});
