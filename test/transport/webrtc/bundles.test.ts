import assert from 'node:assert/strict';
import fc from 'fast-check';
import { NO_PLAN } from '../../../model/paths/path.js';
import { ArrivalLog } from '../../../transport/webrtc/arrival-log.js';
import { ErasureDecoder, repairOf } from '../../../transport/webrtc/bundles/erasure-code.js';
import { Pacer } from '../../../transport/webrtc/bundles/pacer.js';
import { MAX_BODY_BYTES, parseDatagram, writeDatagram } from '../../../transport/webrtc/bundles/packets.js';
import { readPiece, split } from '../../../transport/webrtc/bundles/pieces.js';
import { parseReport, writeReport } from '../../../transport/webrtc/bundles/report.js';
import { InOrder } from '../../../transport/webrtc/in-order.js';
import { withDialledAddress } from '../../../transport/dialled-address.js';
import { Datagrams } from '../../simulator/datagrams.js';
import { seeded, VirtualTime } from '../../simulator/virtual-time.js';
import { holds, near, within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

const word = fc.integer({ min: 0, max: 0xffff });
const datagrams = (number = word) =>
  fc.record({
    kind: fc.constantFrom('keep-alive', 'piece', 'repair', 'sound', 'sound-again'),
    sequence: word,
    number,
    floor: number,
    end: number,
    span: fc.integer({ min: 0, max: 255 }),
    body: fc.uint8Array({ maxLength: 40 }),
  });
const pieceLists = fc.array(fc.uint8Array({ minLength: 1, maxLength: 30 }), { minLength: 1, maxLength: 40 });
const startsWith = (bytes, start) => Buffer.from(start).equals(bytes.subarray(0, start.length));

const PLAN = { ...NO_PLAN, budgetBps: 50e6, paceBps: 200e6 };

/** Both ends of one connection, with no stage around them. */
async function connection(link = {}) {
  const time = new VirtualTime();
  const clock = time.clock();
  const network = Object.assign(new Datagrams(time, seeded(1)), link);
  const drops = [];
  const bundles = [];
  const playout = {
    soundDeadlineUs: (capturedUs) => capturedUs + 300_000,
    delayUs: () => 300_000,
    drop: (reason) => drops.push(reason),
  };
  const route = await network.dialer(clock).open();
  const { receiver } = await network.answerer(clock)(route.sdp, playout);
  receiver.bundles$.subscribe((bundle) => bundles.push(bundle));
  route.accept();
  await time.run(0.5);
  const ends = { time, network, route, receiver, drops, bundles, keys: 0, ...network.connections[0] };
  route.keyWanted$.subscribe(() => ends.keys++);
  route.follow({ ...PLAN, protection: { leastRepair: 0.1, mostRepair: 0.1, soundCopiesUs: [] } });
  let number = 0;
  const send = (media) => route.send({ audio: [], ...media }, 1);
  const stamps = () => ({ capturedUs: Math.round(time.nowUs), enqueuedUs: 0 });
  ends.frame = (bytes, key = number === 0) =>
    send({ video: { data: Buffer.alloc(bytes, ++number), codec: 'h264', key, number, ...stamps() } });
  ends.sound = (packets = 1) =>
    send({
      audio: Array.from({ length: packets }, () => ({
        data: Buffer.alloc(60, 0xf4),
        codec: 'opus',
        ...stamps(),
      })),
    });
  return ends;
}

describe("the packets of Farcam's own payload", (test) => {
  test('a packet and a report read back as they were written, and a cut one is refused or shorter', () => {
    holds(
      fc.property(datagrams(), fc.nat(19), (datagram, length) => {
        const bytes = writeDatagram(datagram);
        assert.deepEqual({ ...parseDatagram(bytes) }, { ...datagram });
        assert.equal(parseDatagram(bytes.subarray(0, length)), undefined);
      }),
    );
    const age = fc.option(
      fc.nat(60_000).map((units) => 100 * units),
      { nil: undefined },
    );
    const reports = fc.record({
      atUs: fc.nat(),
      highest: word,
      floor: word,
      delayUs: fc.nat(1000).map((ms) => 1000 * ms),
      repairs: word,
      agesUs: fc.array(age, { maxLength: 255 }),
      missingPieces: fc.array(word),
      missingSound: fc.array(word),
    });
    holds(
      fc.property(reports, (report) => {
        const bytes = writeReport(report);
        assert.deepEqual(parseReport(bytes), { ...report });
        assert.equal(parseReport(bytes.subarray(0, -3)), undefined);
      }),
    );
  });

  test('the pieces of a frame fit a packet, and join up to it even when padded', () => {
    holds(
      fc.property(fc.integer({ min: 1, max: 30_000 }), (length) => {
        const frame = Buffer.alloc(length, 'farcam!');
        const pieces = split(frame);
        assert.ok(pieces.every((piece) => piece.length <= MAX_BODY_BYTES));
        const read = pieces.map((piece) => readPiece(Buffer.concat([piece, Buffer.alloc(5)])));
        assert.deepEqual(Buffer.concat(read.map(({ part }) => part)), frame);
        assert.deepEqual(
          [read.findLastIndex(({ first }) => first), read.findIndex(({ last }) => last)],
          [0, read.length - 1],
        );
      }),
    );
  });

  test('the address that was dialled is tried with the port of the answer', () => {
    const answer =
      'v=0\r\ns=-\r\nm=video 9 UDP/TLS/RTP/SAVPF 96\r\na=candidate:1 1 UDP 2122317823 192.168.1.9 50051 typ host\r\n';
    assert.match(
      withDialledAddress(answer, '203.0.113.7'),
      /^a=candidate:\d+ 1 UDP \d+ 203.0.113.7 50051 typ host\r$/m,
    );
    assert.equal(withDialledAddress(answer, '192.168.1.9'), answer);
  });
});

describe('the erasure code', (test) => {
  test('any n repair packets rebuild any n lost pieces', () => {
    const cases = pieceLists.chain((pieces) =>
      fc.tuple(fc.constant(pieces), fc.subarray([...pieces.keys()]), word, word),
    );
    holds(
      fc.property(cases, ([pieces, lost, first, repair]) => {
        const decoder = new ErasureDecoder();
        pieces.forEach((piece, at) => lost.includes(at) || decoder.addPiece(first + at, piece));
        lost.forEach((_, at) =>
          decoder.addRepair(repair + at, first, pieces.length, repairOf(repair + at, first, pieces)),
        );
        assert.ok(pieces.every((piece, at) => startsWith(decoder.pieces.get(first + at), piece)));
      }),
      60,
    );
  });

  test('whatever comes in whatever order, the pieces that it then asks for complete it', () => {
    const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(), fc.nat()), { maxLength: 40 });
    holds(
      fc.property(pieceLists, steps, (pieces, arrivals) => {
        const decoder = new ErasureDecoder();
        arrivals.forEach(([isPiece, a, b], repair) => {
          const first = a % pieces.length;
          const covered = pieces.slice(first, first + 1 + (b % 12));
          if (!isPiece) decoder.addRepair(repair, first, covered.length, repairOf(repair, first, covered));
          else if (!decoder.pieces.has(first)) decoder.addPiece(first, pieces[first]);
        });
        for (const at of [...pieces.keys()].filter((each) => decoder.needs(each)))
          decoder.addPiece(at, pieces[at]);
        assert.ok(pieces.every((piece, at) => startsWith(decoder.pieces.get(at), piece)));
      }),
      100,
    );
  });
});

describe('the queues of the UDP path', (test) => {
  test('items come out in order and once, and no more than the limit is held', () => {
    holds(
      fc.property(fc.array(fc.oneof(fc.nat(60), fc.constant('skip'))), (steps) => {
        const out = [];
        const order = new InOrder(8, (item) => out.push(item), 0);
        for (const step of steps) {
          if (step === 'skip') order.skip();
          else order.add(step, step);
          assert.ok(order.missing.length < 8 && order.missing.every((number) => order.wants(number)));
        }
        while (order.waiting) order.skip();
        assert.ok(out.every((item, at) => item > (out[at - 1] ?? -1)));
        assert.equal(out.at(-1) ?? -Infinity, Math.max(...steps.filter((step) => step !== 'skip')));
      }),
    );
  });

  test('the pacer keeps to its rate, and lets a resend go first', async () => {
    const time = new VirtualTime();
    const pacer = Object.assign(new Pacer(time.clock()), { bitsPerSecond: 8e6 });
    const left = [];
    const packet = (name) => ({ bytes: 1000, leave: () => left.push({ name, atUs: time.nowUs }) });
    pacer.add(Array.from({ length: 100 }, (_, name) => packet(name)));
    await time.run(0.02);
    pacer.add([packet('resend')], true);
    await time.run(1);
    within(
      left.findIndex(({ name }) => name === 'resend'),
      18,
      26,
    );
    near(left.at(-1).atUs, 100_000, 5000);
  });

  test('the first arrival of each of the last 1024 packets is remembered, in whatever order they come', () => {
    const steps = fc.array(fc.oneof(fc.integer({ min: -3, max: 3 }), fc.constantFrom(-1024, 1023, 1024)));
    holds(
      fc.property(steps, (offsets) => {
        const log = new ArrivalLog();
        const firstUs = new Map();
        let highest = 0;
        for (const [nowUs, offset] of [0, ...offsets].entries()) {
          const number = highest + offset;
          log.add(number & 0xffff, 100, nowUs);
          if (!firstUs.has(number)) firstUs.set(number, nowUs);
          highest = Math.max(highest, number);
        }
        for (const [number, atUs] of firstUs)
          assert.equal(log.timeUs(number), number > highest - 1024 ? atUs : undefined);
        assert.equal(log.timeUs(highest + 1024), undefined);
      }),
    );
  });

  test('loss and rate are counted across the wrap of the sequence number', () => {
    const log = new ArrivalLog();
    for (let packet = 0; packet < 3000; packet++)
      if (packet % 10 !== 3) log.add((64_000 + packet) & 0xffff, 1000, packet * 1000);
    const { loss, bitsPerSecond } = log.figures(3_000_000);
    near(loss, 0.1, 0.002);
    near(bitsPerSecond, 7.2e6, 0.05e6);
  });
});

describe('a connection with its own payload', (test) => {
  test('frames cross whole and in order, despite loss, reordering and doubling, past the wrap of every number', async () => {
    const ends = await connection({ latencyMs: 10, loss: 0.03, burst: 2, reordering: 0.02, doubling: 0.02 });
    ends.route.follow(PLAN);
    for (let frame = 0; frame < 2100; frame++) {
      ends.frame(37_000);
      await ends.time.run(0.02);
    }
    await ends.time.run(1);
    assert.deepEqual([ends.bundles.length, ends.keys, ends.drops], [2100, 0, []]);
    assert.ok(ends.bundles.every(({ video }, at) => Buffer.alloc(37_000, at + 1).equals(video.data)));
    within(ends.receiver.figures().repairs, 1500, Infinity);
  });

  test('frames that can no longer come in time are given up together, for one key frame', async () => {
    const ends = await connection({ latencyMs: 10 });
    for (let frame = 0; frame < 45; frame++) {
      ends.network.blocked = frame >= 5 && frame < 35;
      ends.frame(3000);
      await ends.time.run(1 / 30);
    }
    assert.deepEqual([ends.bundles.length, ends.keys], [5, 1]);
    ends.frame(3000, true);
    await ends.time.run(0.1);
    assert.deepEqual([ends.bundles.length, ends.bundles.at(-1).video.key, ends.keys], [6, true, 1]);
  });

  test('lost sound is sent again while it can be heard, and later sound waits no longer than that', async () => {
    for (const [latencyMs, heard] of [
      [20, 20],
      [200, 19],
    ]) {
      const ends = await connection({ latencyMs });
      await ends.time.run(2);
      ends.network.sent = [];
      for (let packet = 0; packet < 20; packet++) {
        ends.network.blocked = packet === 5;
        ends.sound();
        ends.network.blocked = false;
        await ends.time.run(0.01);
      }
      await ends.time.run(1);
      const stamps = ends.bundles.map(({ audio }) => audio[0].capturedUs);
      assert.deepEqual([stamps.length, stamps], [heard, stamps.toSorted((a, b) => a - b)]);
      assert.equal(
        ends.network.sent.filter((bytes) => parseDatagram(bytes).kind === 'sound-again').length,
        heard - 19,
      );
    }
  });

  test('a backlog of sound is divided between packets', async () => {
    const ends = await connection();
    ends.sound(40);
    await ends.time.run(0.1);
    assert.deepEqual([ends.bundles.flatMap(({ audio }) => audio).length, ends.drops], [40, []]);
  });

  test('neither end throws or hoards, whatever packets come', async () => {
    const ends = await connection();
    const mangled = fc.oneof(
      fc.uint8Array({ maxLength: 60 }),
      datagrams().map(writeDatagram),
      datagrams(fc.nat(300)).map(writeDatagram),
    );
    const reports = fc
      .record({
        atUs: fc.nat(),
        highest: fc.nat(400),
        floor: word,
        delayUs: fc.nat(),
        repairs: word,
        agesUs: fc.array(fc.option(fc.nat(), { nil: undefined })),
        missingPieces: fc.array(word),
        missingSound: fc.array(word),
      })
      .map(writeReport);
    for (const [toRelay, toClient] of fc.sample(fc.tuple(mangled, fc.oneof(mangled, reports)), {
      seed: 1,
      numRuns: 1500,
    })) {
      ends.relay.incoming$.next(toRelay);
      ends.client.incoming$.next(toClient);
      if (toRelay.length % 8 === 0) ends.frame(2000, true);
      await ends.time.run(0.002);
    }
    assert.deepEqual(new Set(ends.drops), new Set(['malformed', 'oversized']));
    within(ends.receiver.frames.decoder.pieces.size, 0, 2048 + 128);
  });

  test('a flood is counted and dropped', async () => {
    const ends = await connection();
    const packet = writeDatagram({
      kind: 'keep-alive',
      sequence: 0,
      number: 0,
      floor: 0,
      end: 0,
      span: 0,
      body: [],
    });
    for (let count = 0; count < 10_100; count++) ends.relay.incoming$.next(packet);
    assert.deepEqual([ends.drops.length, ends.drops[0]], [100, 'too-fast']);
  });
});
