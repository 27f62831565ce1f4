import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FFMPEG } from '../support/media/ffmpeg.js';
import { finished, start } from '../support/processes.js';
import { temporaryFolder } from '../support/suite.js';

/** Of two lists of JPEGs, by FFmpeg's own filter, over all planes. */
export async function ssim(shown, fed) {
  const inputs = [shown, fed].flatMap((jpegs) => {
    const path = join(temporaryFolder(), 'jpegs');
    writeFileSync(path, Buffer.concat(jpegs));
    return ['-f', 'mjpeg', '-i', path];
  });
  const { stderr } = await finished(start(FFMPEG, [...inputs, ...'-lavfi ssim -f null -'.split(' ')]));
  return Number(/All:([\d.]+)/.exec(stderr)[1]);
}
