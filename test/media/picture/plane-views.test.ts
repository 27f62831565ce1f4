import assert from 'node:assert/strict';
import { AV_PIX_FMT_YUV420P } from 'node-av/constants';
import { newFrame } from '../../../media/ffmpeg/av.js';
import { PlaneViews } from '../../../media/ffmpeg/picture/plane-views.js';
import { afterTest, describe } from '../../support/suite.js';

function frameOf(level, height = 72) {
  const frame = Object.assign(newFrame(), { width: 130, height, format: AV_PIX_FMT_YUV420P });
  afterTest(() => frame.free());
  frame.getBuffer();
  frame.data.forEach((plane, index) => plane.fill(level + index));
  return frame;
}

describe("views of a frame's planes", (test) => {
  test('they show each frame whole, also after more frames than are kept', () => {
    const views = new PlaneViews();
    const frames = Array.from({ length: 40 }, (_, at) => frameOf(3 * at, 70 + 2 * (at % 3)));
    for (const frame of [...frames, ...frames]) {
      const { width, height, planes } = views.of(frame);
      assert.deepEqual([width, height], [130, frame.height]);
      assert.deepEqual(
        planes.map(({ bytes, strideBytes }) => [Buffer.from(bytes), strideBytes]),
        frame.data.map((bytes, index) => [bytes, frame.linesize[index]]),
      );
    }
  });

  test('memory that comes round again gets no new view, which V8 would count as growth', () => {
    const views = new PlaneViews();
    const frame = frameOf(1);
    const { planes } = views.of(frame);
    frame.data[0].fill(9);
    using again = frame.clone();
    assert.equal(views.of(again).planes, planes);
    assert.equal(planes[0].bytes[0], 9);
  });
});
