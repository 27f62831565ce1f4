import assert from 'node:assert/strict';
import fc from 'fast-check';
import { FrameDoubleBuffer } from '../../../media/picture/frame-double-buffer.js';
import { holds } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

describe('lasting copies', (test) => {
  test('each is whole until the next but one, whatever their sizes', () => {
    holds(
      fc.property(fc.array(fc.uint8Array({ maxLength: 50 })), (frames) => {
        const copies = new FrameDoubleBuffer();
        const made = [];
        for (const [at, frame] of frames.entries()) {
          made.push(copies.copy(frame));
          assert.deepEqual(made.slice(-2), frames.slice(0, at + 1).slice(-2));
        }
      }),
    );
  });

  test('frames of about one size share two stores, and no two are the same object', () => {
    const copies = new FrameDoubleBuffer();
    const made = [100, 100, 110, 90, 100, 120].map((length) => copies.copy(new Uint8Array(length)));
    assert.equal(new Set(made.map(({ buffer }) => buffer)).size, 2);
    assert.equal(new Set(made).size, made.length);
  });
});
