// The coded stimulus as a stream. Picture and sound are functions of time alone, so nothing is held.
import { CHANNELS, SAMPLE_RATE, samplesToUs, usToSamples, type VideoMode } from '../../model/media.js';
import { clamp } from '../../model/basics/numbers.js';
import {
  colourOf,
  DARK,
  frameUs,
  latestEvent,
  PILOT,
  pitchOf,
  TONE_AMPLITUDE,
} from '../../model/measuring/stimulus.js';
import {
  WATERMARK_BLOCKS,
  WATERMARK_HEIGHT,
  watermarkOf,
  type Rgb,
  type Schedule,
} from '../../model/measuring/stimulus.js';
import { grey, Mosaic, type Colour } from '../jpeg/mosaic.js';
import { bytesOf } from '../sound/pcm.js';

/** JPEG's colours, from ITU-T T.871. */
function fromRgb([red, green, blue]: Rgb): Colour {
  const luma = 0.299 * red + 0.587 * green + 0.114 * blue;
  return [Math.round(luma), Math.round(128 + (blue - luma) / 1.772), Math.round(128 + (red - luma) / 1.402)];
}

/** Returns a function to draw the frame with a number. */
export function stimulusFrames(schedule: Schedule, mode: VideoMode): (frame: number) => Uint8Array {
  const mosaic = new Mosaic(mode);
  const top = 1 - Math.max(WATERMARK_HEIGHT, 8 / mode.height);
  let shownCode: number | undefined = -1;
  return (frame) => {
    const atUs = frameUs(frame, mode.fps);
    const event = latestEvent(schedule, atUs, mode.fps);
    const code = event && atUs < event.endUs ? event.code : undefined;
    if (code !== shownCode) mosaic.fill(fromRgb(code === undefined ? DARK : colourOf(code)));
    shownCode = code;
    watermarkOf(frame).forEach((white, block) =>
      mosaic.fill(grey(white ? 255 : 0), block / WATERMARK_BLOCKS, top, (block + 1) / WATERMARK_BLOCKS, 1),
    );
    return mosaic.toJpeg();
  };
}

/** Every pitch is a multiple of this, so one cycle of it holds all their values. */
const STEP_HERTZ = 10;
const CYCLE = SAMPLE_RATE / STEP_HERTZ;
const SINES = Float64Array.from({ length: CYCLE }, (_, at) => Math.sin((2 * Math.PI * at) / CYCLE));

/** At most 100 ms of sound, from sample number `first`. `fps` is that of the picture that goes with it. */
export function stimulusSound(schedule: Schedule, fps: number, first: number, samples: number): Uint8Array {
  const event = latestEvent(schedule, samplesToUs(first + samples), fps);
  const [start, end] = event
    ? [Math.round(usToSamples(event.startUs)), usToSamples(event.endUs)]
    : [0, -Infinity];
  const toneStep = event ? pitchOf(event.code) / STEP_HERTZ : 0;
  const pilotStep = PILOT.hertz / STEP_HERTZ;
  // Counted within one cycle, so that the loop works on small whole numbers.
  const within = (at: number) => ((Math.round(at) % CYCLE) + CYCLE) % CYCLE;
  const toneAt = within(first - start);
  const pilotAt = within(first);
  const from = clamp(start - first, 0, samples);
  const to = Math.ceil(clamp(end - first, 0, samples));
  const values = new Int16Array(samples * CHANNELS);
  for (let at = 0; at < samples; at++) {
    const tone = at >= from && at < to ? TONE_AMPLITUDE * SINES[((toneAt + at) * toneStep) % CYCLE]! : 0;
    const pilot = PILOT.amplitude * SINES[((pilotAt + at) * pilotStep) % CYCLE]!;
    values[2 * at] = values[2 * at + 1] = tone + pilot;
  }
  return bytesOf(values);
}
