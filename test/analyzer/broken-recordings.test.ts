import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { makeMedia } from '../support/media/ffmpeg.js';
import { describe } from '../support/suite.js';
import { film, pulses, reportOn } from './scene.js';

describe('a broken recording', (test) => {
  const edited = (path, edit) => (writeFileSync(path, edit(readFileSync(path))), path);
  const made = async (name, flags) => makeMedia(name, `-i ${await film({ flashes: pulses(2) })} ${flags}`);
  const JPEG = Buffer.of(0xff, 0xd8, 0xff);
  for (const [code, make, message = /./] of [
    ['no-frames', () => made('empty.mkv', '-vf select=0 -c:v mjpeg -c:a copy')],
    ['no-samples', () => made('empty.mkv', '-af aselect=0 -c:v copy -c:a pcm_s16le')],
    [
      'partial-frame',
      async () =>
        edited(await made('cut.avi', '-c:v mjpeg -c:a copy'), (bytes) =>
          bytes.subarray(0, bytes.indexOf(JPEG) + 30),
        ),
    ],
    [
      'bad-timestamps',
      () =>
        made(
          'stuck.mkv',
          '-vf settb=1/100000,setpts=N -vsync 0 -enc_time_base:v 1:100000 -c:v ffv1 -c:a copy',
        ),
    ],
    [
      'no-timestamps',
      async () => edited(await made('bare.ts', '-c:v libx264 -bf 2 -c:a mp2'), withoutVideoStamps),
    ],
    [
      'decoder-failure',
      async () =>
        edited(await made('noise.mkv', '-c:v png -c:a copy'), (bytes) =>
          Buffer.from(bytes.toString('latin1').replaceAll('\x89PNG', 'junk'), 'latin1'),
        ),
      /FFmpeg says: Invalid PNG signature/,
    ],
  ]) {
    test(`${code} is an error of its own`, async () => {
      const { error, verdict } = await reportOn(await make());
      assert.equal(error?.code, code, verdict.reason);
      assert.match(error.message, message);
    });
  }
});

/** Clears the flags that announce the stamps in each video packet of an MPEG stream. */
function withoutVideoStamps(bytes) {
  const start = Buffer.of(0, 0, 1, 0xe0);
  for (let at = bytes.indexOf(start); at >= 0; at = bytes.indexOf(start, at + 1)) bytes[at + 7] &= 0x3f;
  return bytes;
}
