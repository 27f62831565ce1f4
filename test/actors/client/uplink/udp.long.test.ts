import assert from 'node:assert/strict';
import { expectHealthy } from '../../../simulator/expectations.js';
import { qualityStep } from '../../../simulator/home-call.js';
import { LINKS, lossyCall, measure, pathOf, setLink } from '../../../simulator/lossy-call.js';
import { seeded } from '../../../simulator/virtual-time.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

const CLEAN = { latencyMs: 15, bitsPerSecond: 10e6 };

async function expectCarried(link, seed, { delayMs, videoBps, shown = 0.97, silent = 0.002 }) {
  const call = await lossyCall(link, { seed, ppm: { client: 80, relay: -50 } });
  await call.run(9);
  const figures = await measure(call, 15);
  const what = `${JSON.stringify(link)} with seed ${seed}: ${JSON.stringify(figures)}`;
  within(figures.p95DelayMs, 0, delayMs, `delay on ${what}`);
  within(figures.videoBps, videoBps, Infinity, `rate on ${what}`);
  within(figures.shown, shown, 1.01, `frames on ${what}`);
  within(figures.silent, 0, silent, `silence on ${what}`);
  within(figures.p95SkewMs, 0, 5, `skew on ${what}`);
  within(figures.keys, 0, 1, `key frames on ${what}`);
  assert.deepEqual([call.codecs.corrupt, call.judge.disordered], [0, 0]);
}

describe('a simulated call over UDP', (test) => {
  test("each of the lab's links carries it, in sync and with few frames lost", async () => {
    await expectCarried(LINKS.home, 1, { delayMs: 100, videoBps: 3.8e6 });
    await expectCarried(LINKS.wifi, 2, { delayMs: 145, videoBps: 3.8e6 });
    await expectCarried(LINKS.far, 3, { delayMs: 200, videoBps: 3e6 });
    await expectCarried(LINKS.bad, 4, { delayMs: 245, videoBps: 1.76e6 });
  });

  test('so do links drawn at random, whose loss is not taken for a lack of room', async () => {
    const random = seeded(7);
    const between = (low, high) => low * (high / low) ** random();
    for (let seed = 1; seed <= Number(process.env.FARCAM_TEST_LINKS ?? 6); seed++) {
      const link = {
        latencyMs: between(6, 100),
        jitterMs: between(1, 20),
        loss: between(0.001, 0.05),
        burst: between(1, 3),
        bitsPerSecond: between(1e6, 12e6),
        queueMs: between(80, 1000),
        reordering: between(0.0001, 0.02),
      };
      const delayMs = 150 + 3 * link.latencyMs + 2 * link.jitterMs;
      const videoBps = Math.min(3.6e6, 0.55 * link.bitsPerSecond - 200e3);
      await expectCarried(link, seed, { delayMs, videoBps, shown: 0.95, silent: 0.005 });
    }
  });

  test('it follows a link down within a second, and up again', async () => {
    for (const bitsPerSecond of [2e6, 300e3]) {
      const call = await lossyCall(CLEAN);
      await call.run(2);
      setLink(call, { bitsPerSecond });
      within((await measure(call, 1)).silent, 0, 0.3, `silence at ${bitsPerSecond}`);
      // The fall itself must not pass for a false alarm. A later probe may well raise one.
      assert.deepEqual(
        call.entered('uplink', /bandwidth/).filter(({ reason }) => /by itself/.test(reason)),
        [],
      );
      const narrow = await measure(call, 3);
      within(narrow.maxDelayMs, 0, 250);
      within(narrow.shown, 0.45, 1.02);
      setLink(call, CLEAN);
      await call.run(20);
      assert.equal(qualityStep(call), 'full');
    }
  });

  test('beside a download each keeps a quarter of the link, whichever began first', async () => {
    for (const [link, downloadFirst] of [
      [LINKS.home, false],
      [{ latencyMs: 20, bitsPerSecond: 3e6, queueMs: 200 }, false],
      [{ latencyMs: 40, bitsPerSecond: 6e6, queueMs: 100 }, true],
    ]) {
      let end;
      const call = await lossyCall(link, {}, (early) => (end = downloadFirst && early.datagrams.download()));
      end ||= call.datagrams.download();
      await call.run(7);
      const { carried } = call.datagrams;
      const before = { ...carried };
      within((await measure(call, 10)).shown, 0.9, 1.02);
      for (const flow of ['call', 'download'])
        within(
          (0.8 * (carried[flow] - before[flow])) / link.bitsPerSecond,
          0.25,
          0.75,
          `the ${flow}'s share`,
        );
      end();
      await call.run(4);
      assert.doesNotMatch(call.client.status().stages.uplink, /sharing/);
    }
  });

  test('a route that becomes longer is not taken for a full one for long', async () => {
    const call = await lossyCall({ latencyMs: 15, bitsPerSecond: 6e6 });
    setLink(call, { latencyMs: 70 });
    await call.run(10);
    assert.equal(qualityStep(call), 'full');
  });

  test('a local link that has recovered goes back to MJPEG, and one that has not is tried ever less often', async () => {
    const call = await lossyCall({ latencyMs: 0.5, bitsPerSecond: 1e9 });
    setLink(call, { bitsPerSecond: 12e6 });
    await call.run(50);
    const tries = call.entered('uplink', /compressed\.trying/).map(({ at }) => at);
    assert.equal(tries.length, 3);
    within(tries[2] - tries[1], 1.5 * (tries[1] - tries[0]), Infinity);
    setLink(call, { bitsPerSecond: 1e9 });
    await call.run(35);
    await expectHealthy(call, 1);
    assert.deepEqual([pathOf(call), qualityStep(call)], [['tcp', 'tcp'], 'passthrough']);
  });

  test('blocked from the start it is up as soon as on TCP alone, and finds UDP later', async () => {
    const alone = await lossyCall(CLEAN, { udp: false });
    const call = await lossyCall({ ...CLEAN, blocked: true });
    within(call.judge.frames[0].atUs, 0, alone.judge.frames[0].atUs + 5000);
    await call.run(12);
    call.datagrams.blocked = false;
    await call.run(3);
    assert.deepEqual(pathOf(call), ['udp', 'udp']);
    assert.equal(
      call.datagrams.connections.filter(({ relay, client }) => !relay.closed || !client.closed).length,
      1,
    );
  });

  test('a stream that stalls while UDP works does not end the call, and one that is cut is replaced', async () => {
    const call = await lossyCall(CLEAN);
    call.network.stall(4);
    await expectHealthy(call, 5);
    call.network.cut({ relayNotices: false });
    await call.run(3);
    await expectHealthy(call, 1);
    assert.deepEqual([pathOf(call), call.client.status().connections], [['udp', 'udp'], 2]);
  });

  test("it carries on after the client's clock jumps", async () => {
    const call = await lossyCall(CLEAN);
    call.clientClock.originUs += 30e6;
    await call.run(5);
    await expectHealthy(call, 2, 200);
    assert.deepEqual(pathOf(call), ['udp', 'udp']);
  });
});
