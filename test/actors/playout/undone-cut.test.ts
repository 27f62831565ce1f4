import assert from 'node:assert/strict';
import { adapt, anchoredAt, judge } from '../../../machines/link/playout-delay.js';
import { PACES } from '../../../machines/relay/required-delay.js';
import { near } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

const USUAL_US = 50_000;
const STEP_US = 20_000;

/** For 60 s, in which one bundle is 100 ms later than the rest at each of `seconds`. */
function playout(pace, seconds) {
  let delay = anchoredAt(USUAL_US, pace, 0);
  const breaks = { jitter: 0, excess: 0 };
  for (let nowUs = 0; nowUs < 60e6; nowUs += STEP_US) {
    const needUs = USUAL_US + (seconds.includes(nowUs / 1e6) ? 100_000 : 0);
    const timing = judge(delay, needUs, nowUs);
    if (timing in breaks) breaks[timing]++;
    delay = adapt(delay, timing, needUs, nowUs);
  }
  return { breaks, delayUs: delay.delayUs };
}

describe('the playout delay under hiccups that keep coming', (test) => {
  test('it is cut once, then stays up while they last, and comes down afterwards', () => {
    const { breaks, delayUs } = playout(PACES.udp, [3, 12, 21, 30]);
    assert.deepEqual(breaks, { jitter: 2, excess: 2 });
    near(delayUs, USUAL_US + PACES.udp.marginUs, 1000);
  });

  test('a queue that undoes a cut is no hiccup, and its delay goes once it has drained', () => {
    let delay = anchoredAt(USUAL_US, PACES.udp, 0);
    for (let nowUs = 0; nowUs < 16e6; nowUs += STEP_US) {
      const hiccupUs = nowUs === 3e6 ? 100_000 : 0;
      const queueUs = nowUs >= 12e6 && nowUs < 13e6 ? (nowUs - 12e6) / 2 : 0;
      const needUs = USUAL_US + hiccupUs + queueUs;
      delay = adapt(delay, judge(delay, needUs, nowUs), needUs, nowUs);
    }
    near(delay.delayUs, USUAL_US + PACES.udp.marginUs, 10_000);
  });

  test('it is cut after each that comes alone, and with low latency after every one', () => {
    assert.deepEqual(playout(PACES.udp, [3, 30, 57]).breaks, { jitter: 3, excess: 3 });
    assert.deepEqual(playout(PACES.lowLatencyUdp, [3, 12, 21, 30]).breaks, { jitter: 4, excess: 4 });
  });
});
