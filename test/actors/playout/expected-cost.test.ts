import assert from 'node:assert/strict';
import { homeCall } from '../../simulator/home-call.js';
import { within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

const callWith = (speeds) => homeCall({}, { codec: 'h264' }, (call) => Object.assign(call.codecs, speeds));
const askedFps = (call) => call.codecs.targets.at(-1).fps;

describe('a relay whose speed was measured beforehand', (test) => {
  test('a slow one is sent only a few frames at the full rate', async () => {
    const call = await callWith({ expectedMs: 50, decodeMs: 50 });
    await call.run(2);
    within(call.codecs.targets.filter(({ fps }) => fps === 30).length, 1, 5);
    assert.equal(askedFps(call), 15);
  });

  test('one that proves quicker than expected is sent every frame', async () => {
    const call = await callWith({ expectedMs: 50, decodeMs: 6 });
    await call.run(3);
    assert.ok(call.codecs.targets.some(({ fps }) => fps === 15));
    assert.equal(askedFps(call), 30);
  });

  test('one that proves slower than expected is sent fewer', async () => {
    const call = await callWith({ expectedMs: 6, decodeMs: 100 });
    await call.run(3);
    within(askedFps(call), 1, 14);
  });
});
