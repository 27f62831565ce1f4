import assert from 'node:assert/strict';
import { LINKS } from '../../../simulator/lossy-call.js';
import { meeting } from '../../../simulator/meeting.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

describe('the downlink on poor links, simulated', (test) => {
  for (const [name, link, seed] of [
    ['a train', { ...LINKS.bad, downBps: 3e6 }, 1],
    ['crowded Wi-Fi', { ...LINKS.wifi, downBps: 8e6 }, 2],
    ['700 kbit/s', { ...LINKS.home, downBps: 700_000 }, 3],
  ]) {
    test(`on ${name}, under 1% of the sound is missing beside a moving screen`, async () => {
      const call = await meeting(link, { seed });
      call.moving = true;
      await call.run(6);
      const { silent, frames, p95DelayMs, encoded } = await call.back(20);
      within(silent, 0, 0.01);
      within(frames / 20, 8, 30.1);
      within(p95DelayMs, 0, 400);
      within(encoded.filter(({ key }) => key).length, 0, 2);
      assert.equal(call.codecs.corrupt, 0);
    });
  }
});
