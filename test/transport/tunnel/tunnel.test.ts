import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Subject } from 'rxjs';
import { MAX_CHUNK_BYTES, parseFrame, writeFrame } from '../../../transport/tunnel/frames.js';
import { GatewayClient, OfflineError } from '../../../transport/tunnel/gateway-client.js';
import { messageLink } from '../../../transport/tunnel/message-link.js';
import { Tunnel } from '../../../transport/tunnel/tunnel.js';
import { seeded, VirtualTime } from '../../simulator/virtual-time.js';
import { describe } from '../../support/suite.js';

const ONE_WAY_US = 40_000;

function watch(tunnel) {
  const seen = { chunks: [], end: undefined };
  tunnel.incoming$.subscribe({
    next: (chunk) => seen.chunks.push(Buffer.from(chunk).toString()),
    error: (error) => (seen.end = error),
    complete: () => (seen.end = 'complete'),
  });
  return seen;
}

/** A caller and a relay in virtual time. `way.loses()` decides of each frame, and `way.cut()` kills the gateway. */
function ends() {
  const time = new VirtualTime();
  const clock = time.clock();
  const way = { loses: () => false, up: true, dials: 0, bytes: 0 };
  const later = (work) => time.at(time.nowUs + ONE_WAY_US, work);
  let present;
  const relay = new Tunnel(clock, (frame) => {
    const socket = present;
    if (!way.loses()) later(() => socket?.alive && socket.events.message(frame));
  });
  function connect(_, events) {
    const socket = { events, alive: way.up };
    way.dials++;
    later(() => (socket.alive ? ((present = socket), events.opened()) : events.closed('')));
    return {
      send(frame) {
        way.bytes += frame.length;
        if (socket.alive && !way.loses()) later(() => relay.take(parseFrame(frame)));
      },
      close: () => later(() => (socket.alive = false)),
    };
  }
  way.cut = (noticed = true) => {
    present.alive = false;
    if (noticed) present.events.closed('');
  };
  const client = new GatewayClient(clock, { url: 'https://gateway.test', relay: 'office', connect });
  const caller = client.open();
  const call = { time, way, client, caller, relay, atRelay: watch(relay), atCaller: watch(caller) };
  call.greet = async () => {
    caller.send(Buffer.from('opening'));
    await time.run(0.2);
    relay.send(Buffer.from('reply'));
    await time.run(0.2);
    call.atRelay.chunks.length = call.atCaller.chunks.length = 0;
  };
  /** Both send a numbered chunk every 20 ms. Returns what each must get. */
  call.talk = async (seconds, meanwhile = () => {}) => {
    const said = Array.from({ length: 50 * seconds }, (_, at) => `${time.nowUs} ${at}`);
    for (const text of said) {
      for (const end of [caller, relay]) end.send(Buffer.from(text));
      meanwhile();
      await time.run(0.02);
    }
    return said;
  };
  return call;
}

describe('a tunnel', (test) => {
  test('every chunk comes once and in order, through losses and killed gateways', () =>
    fc.assert(
      fc.asyncProperty(fc.nat(), fc.integer({ min: 0, max: 5 }), async (seed, percent) => {
        const random = seeded(seed);
        const { time, way, greet, talk, atRelay, atCaller } = ends();
        await greet();
        way.loses = () => 100 * random() < percent;
        const said = await talk(4, () => random() < 0.01 && way.cut());
        way.loses = () => false;
        await time.run(2);
        assert.deepEqual(atRelay, { chunks: said, end: undefined });
        assert.deepEqual(atCaller, { chunks: said, end: undefined });
      }),
      { seed: 1, numRuns: 25 },
    ));

  for (const [how, noticed, seconds] of [
    ['is killed', true, 0.5],
    ['freezes', false, 2.1],
  ])
    test(`when its gateway ${how}, it has caught up through another in ${seconds} s`, async () => {
      const { time, way, greet, caller, relay, atRelay, atCaller } = ends();
      await greet();
      way.cut(noticed);
      for (const end of [caller, relay]) end.send(Buffer.from('meanwhile'));
      await time.run(seconds);
      assert.deepEqual([atRelay.chunks, atCaller.chunks, way.dials], [['meanwhile'], ['meanwhile'], 2]);
    });

  test('a quiet one stays open, and one with no gateway left ends at both ends', async () => {
    const { time, way, greet, atRelay, atCaller } = ends();
    await greet();
    await time.run(600);
    assert.deepEqual([atRelay.end, atCaller.end, way.dials], [undefined, undefined, 1]);
    way.up = false;
    way.cut();
    await time.run(5.5);
    for (const { end } of [atRelay, atCaller]) assert.match(end.message, /fallen silent/);
    const { dials } = way;
    await time.run(10);
    assert.equal(way.dials, dials);
  });

  test('closing delivers what was sent first, even if that was lost once', async () => {
    const { time, way, greet, relay, atRelay, atCaller } = ends();
    await greet();
    way.loses = () => true;
    relay.send(Buffer.from('refused'));
    relay.close();
    relay.close();
    way.loses = () => false;
    await time.run(1);
    assert.deepEqual([atCaller, atRelay.end], [{ chunks: ['refused'], end: 'complete' }, 'complete']);
  });

  test('a relay that says nothing sends nothing, and is called offline', async () => {
    const { time, way, client, caller, relay, atCaller } = ends();
    let frames = 0;
    caller.send(Buffer.from('opening'));
    way.loses = () => void frames++;
    await time.run(2.5);
    assert.ok(atCaller.end instanceof OfflineError && client.offline);
    const fromCaller = frames;
    relay.abort();
    assert.equal(frames, fromCaller);
    assert.ok(way.bytes <= 10 * 17, 'only the opening was sent, a few times');
  });

  test('an end that stops confirming costs a bounded memory', async () => {
    const { way, greet, relay, atRelay } = ends();
    await greet();
    way.loses = () => true;
    for (let megabytes = 0; megabytes < 17; megabytes++) relay.send(new Uint8Array(1 << 20));
    assert.match(atRelay.end.message, /stopped reading/);
  });

  test('no frames make it throw, and what is parsed is written the same', () => {
    const frame = fc.tuple(fc.nat(5), fc.nat(1), fc.nat(4), fc.nat(4), fc.uint8Array({ maxLength: 8 }));
    fc.assert(
      fc.property(fc.array(frame), fc.uint8Array(), (frames, junk) => {
        const tunnel = new Tunnel(new VirtualTime().clock(), (bytes) => assert.ok(parseFrame(bytes)));
        tunnel.send(Buffer.from('opening'));
        parseFrame(junk);
        for (const [kind, flags, number, expected, body] of frames) {
          const bytes = Uint8Array.of(kind, flags, 0, 0, 0, number, 0, 0, 0, expected, ...body);
          const parsed = parseFrame(bytes);
          assert.deepEqual(parsed && writeFrame(parsed), kind < 5 ? bytes : undefined);
          if (parsed) tunnel.take(parsed);
        }
      }),
      { seed: 1 },
    );
    assert.equal(parseFrame(new Uint8Array(11 + MAX_CHUNK_BYTES)), undefined);
  });
});

describe('messages in a tunnel', (test) => {
  function pipe(breach = () => undefined) {
    const wire = { incoming$: new Subject(), written: [], aborted: false };
    Object.assign(wire, { send: (bytes) => wire.written.push(bytes), abort: () => (wire.aborted = true) });
    const link = messageLink(wire, breach);
    return { wire, link, seen: watch(link) };
  }

  test('they come out whole, however the bytes are cut', () =>
    fc.assert(
      fc.property(fc.array(fc.string()), fc.integer({ min: 1, max: 40 }), (texts, size) => {
        const { wire, link, seen } = pipe();
        for (const text of texts) link.send(Buffer.from(text));
        const bytes = Buffer.concat(wire.written);
        for (let at = 0; at < bytes.length; at += size) wire.incoming$.next(bytes.subarray(at, at + size));
        assert.deepEqual(seen.chunks, texts);
      }),
      { seed: 1 },
    ));

  test('one that is too long ends the stream by its length alone', () => {
    const { wire, seen } = pipe((bytes) => (bytes > 100 ? 'Too long.' : undefined));
    wire.incoming$.next(Uint8Array.of(255, 255, 255, 255, 0, 0, 0, 0));
    assert.deepEqual(
      [seen.chunks, seen.end.message, wire.aborted],
      [[], 'The other end broke a limit. Too long.', true],
    );
  });
});
