import assert from 'node:assert/strict';
import { FrameTransit } from '../../../../machines/relay/frame-transit.js';
import { describe } from '../../../support/suite.js';

const ROUND_TRIP_US = 100_000;

/** `lateMs` gives how much longer than 50 ms each of 540 frames takes. */
function allowanceMs(lateMs) {
  const transit = new FrameTransit();
  for (let frame = 0; frame < 540; frame++)
    transit.add(33_000 * frame, 1000 * (33 * frame + 50 + lateMs(frame)), ROUND_TRIP_US);
  return transit.allowanceUs / 1000;
}

describe('the time allowed for a frame over UDP', (test) => {
  test('one queue and one stoppage, each long past, do not raise it', () => {
    const queue = (frame) => (frame >= 30 && frame < 80 ? 100 : 0);
    const stoppage = (frame) => (frame >= 300 && frame < 310 ? 33 * (310 - frame) : 0);
    assert.equal(
      allowanceMs((frame) => queue(frame) + stoppage(frame)),
      50,
    );
  });

  test('a long stoppage that has just ended does not raise it, but a link that stays slower does', () => {
    assert.equal(
      allowanceMs((frame) => (frame >= 524 ? 33 * (539 - frame) : 0)),
      50,
    );
    assert.equal(
      allowanceMs((frame) => (frame >= 524 ? 200 : 0)),
      250,
    );
  });

  test('resends that keep coming are allowed for, but never more than one', () => {
    assert.equal(
      allowanceMs((frame) => (frame % 15 === 0 ? 110 : 0)),
      160,
    );
    assert.equal(
      allowanceMs((frame) => (frame % 15 === 0 ? 400 : 0)),
      200,
    );
  });
});
