import assert from 'node:assert/strict';
import { AV_PIX_FMT_YUV420P } from 'node-av/constants';
import { newFrame } from '../../../media/ffmpeg/av.js';
import { planarCopy } from '../../../media/ffmpeg/picture/planar-copy.js';
import { describe } from '../../support/suite.js';

describe("a copy of a frame's planes", (test) => {
  for (const [width, height, chromaWidth, chromaHeight] of [
    [130, 72, 65, 36],
    [131, 71, 66, 36],
  ]) {
    test(`at ${width}x${height} it holds each plane whole, also when the frame has gone`, () => {
      const frame = Object.assign(newFrame(), { width, height, format: AV_PIX_FMT_YUV420P });
      frame.getBuffer();
      frame.data.forEach((plane, index) => plane.fill(10 + index));
      const copy = planarCopy(frame);
      for (const plane of frame.data) plane.fill(0);
      frame.free();
      const chroma = (level) => ({
        bytes: Buffer.alloc(chromaWidth * chromaHeight, level),
        strideBytes: chromaWidth,
      });
      const luma = { bytes: Buffer.alloc(width * height, 10), strideBytes: width };
      assert.deepEqual(copy, { width, height, planes: [luma, chroma(11), chroma(12)] });
    });
  }
});
