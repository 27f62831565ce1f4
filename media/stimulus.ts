// The coded stimulus as a stream. Picture and sound are functions of time alone, so nothing is held.
import { CHANNELS, SAMPLE_RATE, samplesToUs, usToSamples, type VideoMode } from '../model/media.js';
import { colourOf, DARK, frameUs, latestEvent, PILOT, pitchOf, TONE_AMPLITUDE } from '../model/stimulus.js';
import {
  WATERMARK_BLOCKS,
  WATERMARK_HEIGHT,
  watermarkOf,
  type Rgb,
  type Schedule,
} from '../model/stimulus.js';
import { grey, Mosaic, type Colour } from './mosaic.js';
import { bytesOf } from './pcm.js';

/** JPEG's colours, from ITU-T T.871. */
function fromRgb([red, green, blue]: Rgb): Colour {
  const luma = 0.299 * red + 0.587 * green + 0.114 * blue;
  return [Math.round(luma), Math.round(128 + (blue - luma) / 1.772), Math.round(128 + (red - luma) / 1.402)];
}

/** Returns a function to draw the frame with a number. */
export function stimulusFrames(schedule: Schedule, mode: VideoMode): (frame: number) => Uint8Array {
  const mosaic = new Mosaic(mode);
  const top = 1 - Math.max(WATERMARK_HEIGHT, 8 / mode.height);
  return (frame) => {
    const atUs = frameUs(frame, mode.fps);
    const event = latestEvent(schedule, atUs, mode.fps);
    mosaic.fill(fromRgb(event && atUs < event.endUs ? colourOf(event.code) : DARK));
    watermarkOf(frame).forEach((white, block) =>
      mosaic.fill(grey(white ? 255 : 0), block / WATERMARK_BLOCKS, top, (block + 1) / WATERMARK_BLOCKS, 1),
    );
    return mosaic.toJpeg();
  };
}

/** At most 100 ms of sound, from sample number `first`. `fps` is that of the picture that goes with it. */
export function stimulusSound(schedule: Schedule, fps: number, first: number, samples: number): Uint8Array {
  const event = latestEvent(schedule, samplesToUs(first + samples), fps);
  const [start, end] = event
    ? [Math.round(usToSamples(event.startUs)), usToSamples(event.endUs)]
    : [0, -Infinity];
  const sine = (hertz: number, at: number) =>
    Math.sin((2 * Math.PI * hertz * (at % SAMPLE_RATE)) / SAMPLE_RATE);
  const values = new Int16Array(samples * CHANNELS);
  for (let index = 0, at = first; index < samples; index++, at++) {
    const tone =
      event && at >= start && at < end ? TONE_AMPLITUDE * sine(pitchOf(event.code), at - start) : 0;
    values[2 * index] = values[2 * index + 1] = tone + PILOT.amplitude * sine(PILOT.hertz, at);
  }
  return bytesOf(values);
}
