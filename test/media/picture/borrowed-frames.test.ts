import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { yuyvFrame } from '../../../media/ffmpeg/picture/yuyv-frame.js';
import { afterTest, describe } from '../../support/suite.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

describe("a frame over JavaScript's memory", (test) => {
  test('a camera picture with padded rows keeps its pixels through a garbage collection', async () => {
    const picture = { width: 640, height: 360, strideBytes: 1344, data: Buffer.alloc(1344 * 360, 77) };
    const frame = yuyvFrame(picture);
    afterTest(() => frame.free());
    for (let turn = 0; turn < 5; turn++) {
      collectGarbage();
      await nextTurn();
      // Takes the place of whatever was freed.
      Buffer.alloc(2 * 640 * 360, 1);
    }
    assert.ok(frame.toBuffer().equals(Buffer.alloc(2 * 640 * 360, 77)));
  });
});
