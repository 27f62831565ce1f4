// Films made-up scenes, with a drawing and a mixing that the analyzer does not share.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { analyze } from '../../analyzer/analyze.js';
import { colourOf, pitchOf } from '../../model/measuring/stimulus.js';
import { ffmpeg } from '../support/media/ffmpeg.js';
import { temporaryFolder } from '../support/suite.js';

export const SIDE = 64;
export const DARK = [8, 8, 8];
export const WHITE = [255, 255, 255];

/** Pulses one second apart from `from`, coded 1, 2, 3 and so on. `change` may alter each. */
export const pulses = (count, from = 1, change = () => ({})) =>
  Array.from({ length: count }, (_, id) => ({
    at: from + id,
    length: 0.12,
    code: (id % 16) + 1,
    ...change(id),
  }));

export const plain = (list) => list.map((pulse) => ({ ...pulse, colour: WHITE, hertz: 1000 }));

/** `camera(colour, x, y, seconds, frame)` is what the camera makes of the screen, and `room(seconds)` is added sound. */
export async function film({
  flashes = [],
  tones = flashes,
  fps = 25,
  seconds,
  camera,
  room = () => 0,
  amplitude = 16_000,
  name = 'scene.mkv',
  codecs = '-c:v ffv1 -c:a pcm_s16le',
}) {
  seconds ??= Math.max(...[...flashes, ...tones].map(({ at }) => at)) + 0.9;
  const folder = temporaryFolder();
  const rgb = Buffer.alloc(Math.round(seconds * fps) * SIDE * SIDE * 3);
  for (let frame = 0, at = 0; at < rgb.length; frame++) {
    const time = frame / fps + 1e-6;
    const flash = flashes.findLast((each) => time >= each.at && time < each.at + each.length);
    const colour = flash ? (flash.colour ?? colourOf(flash.code)) : DARK;
    for (let pixel = 0; pixel < SIDE * SIDE; pixel++) {
      const seen = camera ? camera(colour, pixel % SIDE, Math.floor(pixel / SIDE), time, frame) : colour;
      for (const value of seen) rgb[at++] = Math.min(255, value);
    }
  }
  const sound = Int16Array.from({ length: Math.round(seconds * 48_000) }, (_, at) => room(at / 48_000));
  for (const { at, length, code, hertz = pitchOf(code), hole = [0, 0] } of tones) {
    for (let sample = 0; sample < length * 48_000; sample++) {
      const silent = sample >= hole[0] * 48_000 && sample < hole[1] * 48_000;
      if (!silent)
        sound[Math.round(at * 48_000) + sample] +=
          amplitude * Math.sin((2 * Math.PI * hertz * sample) / 48_000);
    }
  }
  const [picture, pcm, path] = ['picture', 'sound', name].map((each) => join(folder, each));
  writeFileSync(picture, rgb);
  writeFileSync(pcm, sound);
  await ffmpeg(
    `-f rawvideo -pix_fmt rgb24 -s ${SIDE}x${SIDE} -r ${fps} -i ${picture} -f s16le -ar 48000 -ac 1 -i ${pcm} ${codecs}`,
    path,
  );
  return path;
}

export const reportOn = async (path, options) => (await analyze(path, options)).report;
export const judged = async (scene, options) => reportOn(await film(scene), options);
