import assert from 'node:assert/strict';
import { LossLimit } from '../../../../machines/client/loss-limit.js';
import { describe } from '../../../support/suite.js';

/** The share after each of these losses has lasted for so many seconds. */
function sharesAfter(losses, seconds) {
  const limit = new LossLimit();
  let nowUs = 0;
  return losses.map((loss) => {
    for (let reading = 0; reading < 10 * seconds; reading++) limit.note(loss, (nowUs += 100_000));
    return limit.share;
  });
}

describe("the limit on a browser's bit rate", (test) => {
  test('it falls with lasting loss, and rises only when that has halved', () => {
    const losses = [0.002, 0.01, 0.05, 0.03, 0.01, 0.004, 0];
    assert.deepEqual(sharesAfter(losses, 30), [1, 0.55, 0.35, 0.35, 0.55, 0.55, 1]);
  });

  test('one burst of losses does not lower it', () => {
    assert.deepEqual(sharesAfter([0, 0.03, 0], 0.5), [1, 1, 1]);
  });
});
