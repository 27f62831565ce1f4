import assert from 'node:assert/strict';
import fc from 'fast-check';
import { findDefect } from '../../../../actors/relay/timing/examine-bundle.js';
import { MAX_BUNDLES_PER_SECOND } from '../../../../model/limits.js';
import { holds, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';
import { EXTENSIONS, ntp, OFFER, rtp, senderReport, TYPES } from './packets.js';
import { SSRCS, VirtualCall } from './virtual-call.js';

async function called(options, seconds) {
  const call = new VirtualCall(options);
  await call.time.run(seconds);
  return call;
}

const steps = (list, key) => list.slice(1).map((each, at) => each[key] - list[at][key]);
const after = (list, us) => list.filter(({ trueUs }) => trueUs >= us);
const worst = (values) => Math.max(...values.map(Math.abs));

/** The worst difference between a frame's error and that of the sound captured with it. */
function skewUs({ frames, sounds }, fromUs) {
  assert.ok(after(frames, fromUs).length > 10);
  return worst(
    after(frames, fromUs).map(
      ({ trueUs, errorUs }) => errorUs - sounds.findLast((each) => each.trueUs <= trueUs).errorUs,
    ),
  );
}

const assertUnbroken = (sounds) =>
  within(worst(steps(sounds, 'capturedUs').map((us) => us - 20_000)), 0, 100);

describe('capture times of WebRTC tracks', (test) => {
  test('packets that carry them are in sync from the first frames, and come to their true times', async () => {
    const call = await called({ jitterUs: 10_000 }, 12);
    within(skewUs(call, 100_000), 0, 1000);
    within(worst(after(call.sounds, 11e6).map(({ errorUs }) => errorUs)), 0, 3000);
    assertUnbroken(call.sounds);
  });

  test('a sender that answers requests for reports is in sync within 300 ms', async () => {
    const call = await called({ reports: 'on-request', jitterUs: 10_000 }, 2);
    within(skewUs(call, 300_000), 0, 1000);
    assertUnbroken(call.sounds);
  });

  test('late reports correct the picture, and leave the sound unbroken and the stamps rising', async () => {
    const call = await called({ reports: 'late', encodingUs: { video: 120_000, audio: 8000 } }, 5);
    within(call.frames[30].errorUs - call.sounds[50].errorUs, 111_000, 113_000);
    within(skewUs(call, 3.2e6), 0, 1000);
    assertUnbroken(call.sounds);
    assert.ok(steps(call.frames, 'capturedUs').every((us) => us > 0));
  });

  for (const ppm of [-300, 300])
    test(`a sender without reports is followed through a drift of ${ppm} ppm`, async () => {
      const call = await called({ reports: 'none', ppm, encodingUs: { video: 0, audio: 0 } }, 40);
      within(worst([...call.frames, ...call.sounds].map(({ errorUs }) => errorUs)), 0, 3500);
      assertUnbroken(call.sounds);
    });

  test('reports that cannot be true put nothing in the future or the far past', async () => {
    for (const reportErrorUs of [
      { video: 5e6, audio: 0 },
      { video: -2e6, audio: 2e6 },
    ]) {
      const call = await called({ reports: 'on-request', reportErrorUs }, 2);
      for (const { errorUs } of [...call.frames, ...call.sounds]) within(errorUs, 0, 46_000);
    }
  });

  for (const [reports, lostUs] of [
    ['capture-times', 0],
    ['on-request', 150_000],
    ['none', 1.6e6],
  ])
    test(`sound whose timestamps stood still while muted is fresh again (reports: ${reports})`, async () => {
      const call = await called({ reports }, 1);
      call.paused.audio = true;
      await call.time.run(1.5);
      call.paused.audio = false;
      await call.time.run(2);
      const resumed = after(call.sounds, 2.4e6 + lostUs + (lostUs && 100_000));
      assert.ok(resumed.length > 10);
      for (const { errorUs } of resumed) within(errorUs, -1000, 9000);
    });

  test("a jump of the client's clock moves the stamps with it, in the new epoch", async () => {
    const call = await called({}, 1);
    call.caller = { epoch: 2, offsetUs: 1e6 };
    call.bundles = [];
    await call.time.run(1);
    assert.ok(call.bundles.every(({ epoch }) => epoch === 2));
    within(worst(call.sounds.map(({ errorUs }) => errorUs)), 0, 9000);
    within(skewUs(call, 1.2e6), 0, 1000);
  });
});

describe('repair of WebRTC tracks', (test) => {
  test('with 5% lost each way, every frame and all sound come, in order, across the wrap of each counter', async () => {
    for (const seed of [1, 2, 3]) {
      const call = await called({ seed, loss: 0.05, jitterUs: 10_000, red: true }, 4);
      const frames = after(call.frames, 200_000);
      assert.ok(frames.length > 100 && steps(frames, 'number').every((step) => step === 1));
      assertUnbroken(after(call.sounds, 200_000));
      assert.deepEqual(call.drops, []);
      assert.ok(call.bundles.every((bundle) => !findDefect({ ...bundle, overUdp: true })));
      const { loss, repairs } = call.receiver.figures();
      within(loss, 0.02, 0.08);
      assert.ok(repairs > 10);
    }
  });

  test('a frame that cannot be repaired leaves a gap in the numbers, and is not asked for without end', async () => {
    const call = new VirtualCall({ resends: false });
    call.loses = ({ ssrc, sequence }) => ssrc === SSRCS.video && sequence === 6;
    await call.time.run(2);
    assert.equal(steps(call.frames, 'number').filter((step) => step !== 1).length, 1);
    assert.deepEqual(
      steps(call.frames, 'trueUs')
        .filter((us) => us > 40_000)
        .map(Math.round),
      [66_667],
    );
    within(call.heard('nack').length, 2, 12);
    assert.ok(call.heard('nack').every(({ sequences }) => String(sequences) === '6'));
    assert.equal(call.heard('block').findLast(({ ssrc }) => ssrc === SSRCS.video).lost, 1);
  });

  test('sound is not asked for where it would come too late, and what follows it is on time', async () => {
    const call = new VirtualCall({ oneWayUs: 75_000, delayUs: 200_000 });
    call.loses = ({ ssrc, sequence }) => ssrc === SSRCS.audio && [3, 4, 7].includes(sequence);
    await call.time.run(2);
    assert.deepEqual(call.heard('nack'), []);
    assert.deepEqual(
      steps(call.sounds, 'trueUs').filter((us) => us > 20_000),
      [60_000, 40_000],
    );
    assert.ok(call.sounds.every(({ atUs, trueUs }) => atUs < trueUs + 200_000));
    assert.ok(call.sounds.some(({ repaired }) => repaired));
  });

  test('a request for resends goes alone only to a sender that has offered to take it so', async () => {
    for (const reduced of [false, true]) {
      const offer = reduced ? OFFER.replace(/^a=mid:.*\r\n/gm, '$&a=rtcp-rsize\r\n') : OFFER;
      const call = await called({ loss: 0.05, offer }, 1);
      assert.deepEqual(new Set(call.heard('nack').map(({ first }) => first)), new Set([reduced]));
    }
  });

  test('a redundant copy makes a loss good with no request', async () => {
    const call = new VirtualCall({ red: true });
    call.loses = ({ ssrc, sequence }) => ssrc === SSRCS.audio && sequence % 5 === 3;
    await call.time.run(1);
    assertUnbroken(call.sounds);
    assert.deepEqual(call.heard('nack'), []);
  });

  test('many requests for a key frame bring one', async () => {
    const call = await called({}, 1);
    for (let count = 0; count < 8; count++) {
      call.receiver.requestKeyFrame();
      await call.time.run(0.05);
    }
    assert.equal(call.frames.filter(({ key }) => key).length, 2);
  });

  test('padding under any SSRC is confirmed, and only reports on the sound give the sender the round trip', async () => {
    const call = await called({}, 0.5);
    for (const ssrc of [0, SSRCS.rtx])
      call.sendRtp({
        type: TYPES.rtx,
        ssrc,
        sequence: 1,
        timestamp: 0,
        payload: Buffer.alloc(0),
        padding: 200,
      });
    await call.time.run(3);
    const arrivals = call.heard('arrivals').flatMap((message) => message.arrivals);
    assert.ok(arrivals.length > 500 && arrivals.every(({ us }) => us !== undefined));
    assert.ok(steps(arrivals, 'sequence').every((step) => (step & 0xffff) === 1));
    assert.deepEqual(call.drops, []);
    const blockOn = (kind) => call.heard('block').findLast(({ ssrc }) => ssrc === SSRCS[kind]);
    assert.equal(blockOn('video').reportId, 0);
    const { atUs, reportId, sinceReportUs } = blockOn('audio');
    const sinceSentUs = ((ntp(Math.round(3.9e15 + atUs)).readUInt32BE(2) - reportId) * 1e6) / 65_536;
    within(sinceSentUs - sinceReportUs, 39_900, 40_100);
  });

  test('the shortest packets of sound stay within the limit on bundles', async () => {
    const call = await called({ soundUs: 2500 }, 1);
    assert.ok(call.sounds.length > 380 && call.bundles.length < MAX_BUNDLES_PER_SECOND / 3);
  });

  test('closing ends the bundles, the pipe and the reports', async () => {
    const call = await called({ loss: 0.2 }, 1);
    call.incoming$.complete();
    await call.time.run(0.1);
    call.feedback = [];
    await call.time.run(1);
    assert.deepEqual([call.closed, call.feedback], [true, []]);
  });

  test('arbitrary packets are counted or used, stamps still rise, and no bundle is defective', async () => {
    const payload = fc.uint8Array({ maxLength: 24 });
    const word = fc.integer({ min: 0, max: 2 ** 32 - 1 });
    const ssrc = fc.constantFrom(...Object.values(SSRCS), 5);
    const media = fc.record({
      type: fc.constantFrom(...Object.values(TYPES)),
      sequence: fc.oneof(fc.integer({ min: 65_490, max: 65_560 }), fc.nat(65_535)),
      timestamp: word,
      ssrc,
      marker: fc.boolean(),
      payload,
      extensions: fc.dictionary(
        fc.constantFrom(...Object.values(EXTENSIONS).map(String)),
        fc.uint8Array({ minLength: 1, maxLength: 16, size: 'max' }),
      ),
    });
    const report = fc
      .tuple(ssrc, word, word)
      .map(([from, seconds, at]) => senderReport(from, seconds * 1e6, at));
    const packets = fc.array(fc.oneof(payload, report, media.map(rtp), media.map(rtp)), { size: 'medium' });
    let dropped = 0;
    const property = fc.asyncProperty(packets, async (list) => {
      const call = await called({}, 0.2);
      for (const bytes of list) call.incoming$.next(bytes);
      await call.time.run(0.8);
      dropped += call.drops.length;
      const frames = call.bundles.flatMap(({ video }) => video ?? []);
      for (const packets of [frames, call.bundles.flatMap(({ audio }) => audio)])
        assert.ok(steps(packets, 'capturedUs').every((us) => us > 0));
      assert.ok(call.bundles.every((bundle) => !findDefect({ ...bundle, overUdp: true })));
    });
    await holds(property, 30);
    assert.ok(dropped > 100);
  });
});
