// The peer of a relay that decodes: FFmpeg's command line turning H.264 into MJPEG, and doing nothing else.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fullVideoBps } from '../../../machines/link/quality-ladder.js';
import { H264Encoder } from '../../../media/ffmpeg/video/h264-encoder.js';
import { FFMPEG } from '../../support/media/ffmpeg.js';
import { start } from '../../support/processes.js';
import { temporaryFolder } from '../../support/suite.js';

const FPS = 30;

/** The frames of H.264 that `farcam send` makes of this footage on an open link, at least `seconds` long. */
export async function sentStream({ size, jpegs }, seconds) {
  const mode = { ...size, fps: FPS };
  const target = { ...mode, codec: 'h264', bitsPerSecond: fullVideoBps('h264', mode) };
  const encoder = new H264Encoder({ name: undefined, giveUp() {} });
  const frames = [];
  for (let at = 0; at < seconds * FPS; at++)
    frames.push((await encoder.encode({ data: jpegs[at % jpegs.length] }, target, false)).data);
  encoder.close();
  return frames;
}

/** Converts at a call's pace, on one thread, to JPEGs of the relay's quality and Huffman tables. */
export function startBareConversion(stream) {
  const path = join(temporaryFolder(), 'sent.h264');
  writeFileSync(path, Buffer.concat(stream));
  const input = `-v error -nostdin -re -threads 1 -framerate ${FPS} -i`.split(' ');
  const output = '-threads 1 -q:v 3 -huffman default -f mjpeg -y /dev/null'.split(' ');
  return start(FFMPEG, [...input, path, ...output]);
}
