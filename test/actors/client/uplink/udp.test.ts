import assert from 'node:assert/strict';
import { parseDatagram } from '../../../../transport/webrtc/bundles/packets.js';
import { expectHealthy } from '../../../simulator/expectations.js';
import { qualityStep } from '../../../simulator/home-call.js';
import { LINKS, lossyCall, measure, pathOf, setLink } from '../../../simulator/lossy-call.js';
import { peer, Simulation } from '../../../simulator/simulation.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

const CLEAN = { ...LINKS.home, loss: 0, jitterMs: 0 };
const LOCAL = { latencyMs: 0.5, bitsPerSecond: 1e9 };

describe('a simulated call that may use UDP', (test) => {
  test('it starts on its stream, moves to UDP, and both ends report loss, repairs and rate', async () => {
    const call = await lossyCall(LINKS.wifi);
    within(call.judge.frames[0].atUs / 1000, 0, call.entered('uplink', /path\.udp/)[0].at - 1.7e12);
    await call.run(3);
    assert.deepEqual(pathOf(call), ['udp', 'udp']);
    for (const status of [call.client.status(), call.relay.status()]) {
      within(status.loss_percent, 0.8, 4);
      within(status.repairs, 10, Infinity);
      within(status.path_kbps, 3000, 8000);
    }
  });

  test('an answer that fails by chance is asked for again at once, and one that keeps failing less often', async () => {
    const tries = async (failures) => {
      const call = new Simulation({ udp: true });
      const udp = call.datagrams.dialer(call.clientClock);
      const timesUs = [];
      const refuse = () => assert.fail('There is no ICE transport.');
      const open = async () =>
        Object.assign(await udp.open(), timesUs.push(call.time.nowUs) <= failures && { accept: refuse });
      call.client = call.startClient({ codec: 'h264', udp: { ...udp, open } });
      await call.run(3);
      return { path: call.client.status().path, waitsMs: timesUs.map((us) => (us - timesUs[0]) / 1000) };
    };
    const once = await tries(1);
    assert.deepEqual([once.path, once.waitsMs.length], ['udp', 2]);
    within(once.waitsMs[1], 0, 100);
    const always = await tries(Infinity);
    assert.deepEqual([always.path, always.waitsMs.length], ['tcp', 3]);
  });

  test('when UDP is blocked in mid-call it is whole again in 2 s, and returns afterwards', async () => {
    const call = await lossyCall(CLEAN);
    call.datagrams.blocked = true;
    await call.run(1);
    await expectHealthy(call, 2, 200);
    assert.deepEqual(pathOf(call), ['tcp', 'tcp']);
    call.datagrams.blocked = false;
    await call.run(2);
    await expectHealthy(call, 1);
    assert.deepEqual(
      [pathOf(call), call.codecs.corrupt, call.client.status().connections],
      [['udp', 'udp'], 0, 1],
    );
  });

  test('a clean local link keeps its MJPEG, and a stall of both paths does not change that', async () => {
    const call = await lossyCall(LOCAL);
    call.network.stall(0.3);
    call.datagrams.blocked = true;
    await call.run(0.3);
    call.datagrams.blocked = false;
    await call.run(2);
    assert.deepEqual(
      [pathOf(call), qualityStep(call), call.codecs.targets.length],
      [['tcp', 'tcp'], 'passthrough', 0],
    );
    assert.match(call.client.status().stages.uplink, /path\.tcp\.standby/);
  });

  test('when that link narrows, speech breaks for under 300 ms and the picture is fresh within a second', async () => {
    const call = await lossyCall(LOCAL);
    setLink(call, { bitsPerSecond: 300e3 });
    within((await measure(call, 1)).silent, 0, 0.3);
    const after = await call.run(1);
    within(after.frames, 10, 30);
    within(after.maxDelayMs, 0, 250);
    assert.deepEqual([call.judge.disordered, call.codecs.corrupt], [0, 0]);
  });

  test('a call whose second stream ends or falls silent goes on by its first, without UDP', async () => {
    for (const relayNotices of [true, false]) {
      const call = await lossyCall(LOCAL);
      call.datagrams.blocked = true;
      assert.equal(call.network.streams.size, 2);
      const bulk = [...call.network.streams].at(-1);
      bulk.dead = true;
      if (relayNotices) bulk.toClient$.complete();
      await call.run(relayNotices ? 1 : 4);
      await expectHealthy(call, 1, 250);
      assert.deepEqual([call.network.streams.size, call.client.status().connections], [1, 1]);
    }
  });

  test('a second stream is refused to anybody but the owner, and ends with the call', async () => {
    const call = await lossyCall(LOCAL);
    for (const [clientId, attempt] of [
      ['other', 1],
      ['client-1', 2],
    ]) {
      const link = call.network.dial();
      const heard = [];
      link.incoming$.subscribe(({ type }) => heard.push(type));
      link.send({
        type: 'hello',
        peer: peer('client'),
        secondStream: true,
        clientId,
        attempt,
        takeOver: true,
      });
      await call.run(0.1);
      assert.deepEqual(heard, ['refusal']);
      link.abort();
    }
    await expectHealthy(call, 1);
    const closed = call.client.close();
    await call.run(0.1);
    await closed;
    assert.equal(call.entered('epoch-clock', /vacant/).at(-1).reason, 'The client hung up.');
    assert.equal(call.network.streams.size, 0);
  });

  test('encoders that load slowly do not make a local relay seem far away', async () => {
    const call = await lossyCall(LOCAL, {}, (early) => {
      const compression = early.codecs.compression.bind(early.codecs);
      early.codecs.compression = (passes) => ({
        ...compression(passes),
        // While they load, each message waits for its turn.
        async load() {
          early.network.latencyMs = 15;
          await early.codecs.after(200);
          early.network.latencyMs = LOCAL.latencyMs;
          return compression(passes).load();
        },
      });
    });
    assert.deepEqual(call.entered('uplink', /compressed/), []);
  });

  test('mute and camera off send nothing more, not even a copy or a resend', async () => {
    const call = await lossyCall(LINKS.bad);
    for (let turn = 0; turn < 4; turn++) {
      call.client.handlers.mute({});
      call.client.handlers['pause-camera']({});
      call.datagrams.sent = [];
      await call.run(0.3);
      assert.deepEqual(
        new Set(call.datagrams.sent.map((bytes) => parseDatagram(bytes).kind)),
        new Set(['keep-alive']),
      );
      call.client.handlers.unmute({});
      call.client.handlers['resume-camera']({});
      await call.run(0.505);
    }
    within((await measure(call, 1)).shown, 0.8, 1.1);
    assert.equal(call.codecs.corrupt, 0);
  });

  test('with transport udp no media touches the stream, even while UDP is blocked', async () => {
    const call = await lossyCall(
      { ...LOCAL, blocked: true },
      { codec: 'h264', client: { transport: 'udp' } },
    );
    call.network.sent = [];
    assert.equal((await call.run(1)).frames, 0);
    call.datagrams.blocked = false;
    await call.run(2);
    await expectHealthy(call, 1);
    assert.ok(call.network.sent.every(({ type }) => type !== 'bundle'));
  });

  test('a relay without UDP gets TCP, unless UDP was demanded', async () => {
    const call = await lossyCall(CLEAN, { udp: false });
    const udp = call.datagrams.dialer(call.clientClock);
    call.startClient({ name: 'second', codec: 'auto', takeOver: true, udp });
    await call.run(2);
    await expectHealthy(call, 1, 250);
    const insisting = call.startClient({ codec: 'h264', takeOver: true, udp, transport: 'udp' });
    await call.run(1);
    assert.match(insisting.outcome.message, /takes no media over UDP. Use --transport auto/);
    assert.equal(call.datagrams.connections.length, 0);
  });

  test("only the call's owner is answered, and not too often, and its connection ends with its call", async () => {
    const call = await lossyCall(CLEAN);
    const [first] = call.datagrams.connections;
    const speak = async (takeOver) => {
      const link = call.network.dial();
      const heard = [];
      link.incoming$.subscribe((message) => heard.push(message));
      link.send({ type: 'hello', peer: peer('other'), clientId: 'other', attempt: 1, takeOver });
      for (let id = 0; id < 6; id++) {
        link.send({ type: 'offer', id, sdp: 'not an offer' });
        await call.run(0.02);
      }
      await call.run(0.2);
      return heard.filter(({ type }) => type === 'answer').map(({ error }) => error);
    };
    assert.deepEqual([await speak(false), first.relay.closed], [[], false]);
    const errors = await speak(true);
    assert.deepEqual(
      [errors.length, errors.slice(-2), first.relay.closed],
      [6, Array(2).fill('Offers come too often.'), true],
    );
  });
});
