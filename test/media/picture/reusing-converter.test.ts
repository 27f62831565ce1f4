import assert from 'node:assert/strict';
import { ReusingConverter } from '../../../media/picture/reusing-converter.js';
import { describe } from '../../support/suite.js';

const SIZE = { width: 4, height: 2 };
const raw = (lastByte, changes = {}) => ({
  format: 'yuyv',
  ...SIZE,
  strideBytes: 8,
  capturedUs: performance.now(),
  data: Buffer.alloc(16).fill(lastByte, 15),
  ...changes,
});
const reusing = () => new ReusingConverter({ toJpeg: async () => new Uint8Array(1), close() {} });

describe('converting a screen', (test) => {
  test('an equal picture is not converted again', async () => {
    const converter = reusing();
    assert.equal(await converter.toJpeg(raw(1), SIZE), await converter.toJpeg(raw(1), SIZE));
  });

  test('one that differs in a byte, in its layout or in what is asked of it is', async () => {
    for (const request of [
      [raw(2), SIZE],
      [raw(1, { tags: { fullRange: true } }), SIZE],
      [raw(1), { width: 2, height: 2 }],
      [raw(1), SIZE, 100],
    ]) {
      const converter = reusing();
      assert.notEqual(await converter.toJpeg(raw(1), SIZE), await converter.toJpeg(...request));
    }
  });
});
