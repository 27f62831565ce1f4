import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stimulusFrames, stimulusSound } from '../../media/sources/stimulus.js';
import { DEFAULT_SCHEDULE } from '../../model/measuring/stimulus.js';
import { makeMedia } from '../support/media/ffmpeg.js';
import { temporaryFolder } from '../support/suite.js';

export const CODECS = {
  mp4: '-c:v libx264 -preset veryfast -pix_fmt yuv420p -c:a aac',
  webm: '-c:v libvpx -deadline realtime -cpu-used 8 -c:a libvorbis',
  mkv: '-c:v copy -c:a pcm_s16le',
};

/** Farcam's own stimulus, with the sound moved by `offsetMs`. */
export async function stimulus(container, fps, offsetMs, { periodMs = 1000, filter = '' } = {}) {
  const schedule = { ...DEFAULT_SCHEDULE, seconds: 9, warmupSeconds: 3, periodMs };
  const [picture, sound] = ['picture', 'sound'].map((name) => join(temporaryFolder(), name));
  const draw = stimulusFrames(schedule, { width: 320, height: 180, fps });
  writeFileSync(picture, Buffer.concat(Array.from({ length: 11 * fps }, (_, frame) => draw(frame))));
  const block = (_, at) => stimulusSound(schedule, fps, 480 * at - 48 * offsetMs, 480);
  writeFileSync(sound, Buffer.concat(Array.from({ length: 1100 }, block)));
  const inputs = `-f mjpeg -framerate ${fps} -i ${picture} -f s16le -ar 48000 -ac 2 -i ${sound}`;
  return makeMedia(`stimulus.${container}`, `${inputs} ${CODECS[container]} ${filter}`);
}
