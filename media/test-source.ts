// The built-in pattern: a flash with a beep each second. Both are functions of the clock alone,
// so they agree with each other however the two sources were opened.
import { Observable } from 'rxjs';
import type { Clock } from '../model/clock.js';
import { CHANNELS, SAMPLE_RATE, samplesToUs, usToSamples } from '../model/media.js';
import type { Picture, Sound, VideoMode } from '../model/media.js';
import type { Source } from '../model/ports.js';
import { grey, Mosaic } from './mosaic.js';
import { bytesOf } from './pcm.js';

const PULSE_US = 200_000;
const TONE_HZ = 1000;
const PACKETS_PER_SECOND = 100;

/** Emits `make(n)` when the clock reaches n / `perSecond` seconds. After a long pause it skips ahead. */
function paced<T>(clock: Clock, perSecond: number, make: (turn: number) => T): Source<T> {
  const media$ = new Observable<T>((subscriber) => {
    let next = 0;
    let timer: unknown;
    const run = (): void => {
      const now = (clock.nowUs() * perSecond) / 1e6;
      if (now - next > perSecond / 4) next = Math.ceil(now);
      while (next <= now) subscriber.next(make(next++));
      if (!subscriber.closed)
        timer = clock.setTimeout(run, ((next * 1e6) / perSecond - clock.nowUs()) / 1000);
    };
    run();
    return () => clock.clearTimeout(timer);
  });
  return { stableSpec: 'test', patient: false, media$, close: () => Promise.resolve() };
}

export function testCamera(clock: Clock, mode: VideoMode): Source<Picture> {
  const mosaic = new Mosaic(mode);
  return paced(clock, mode.fps, (frame) => {
    const phase = (frame % mode.fps) / mode.fps;
    mosaic.fill(grey(phase * 1e6 < PULSE_US ? 235 : 16));
    mosaic.fill(grey(128), phase, 0.92, phase + 1 / mode.fps, 1);
    return { format: 'mjpeg', data: mosaic.toJpeg(), capturedUs: Math.round((frame * 1e6) / mode.fps) };
  });
}

export function testMicrophone(clock: Clock): Source<Sound> {
  const samples = SAMPLE_RATE / PACKETS_PER_SECOND;
  return paced(clock, PACKETS_PER_SECOND, (packet) => {
    const first = (packet - 1) * samples;
    const values = Int16Array.from({ length: samples * CHANNELS }, (_, index) => {
      const at = (first + (index >> 1)) % SAMPLE_RATE;
      return at < usToSamples(PULSE_US) ? 12_000 * Math.sin((2 * Math.PI * TONE_HZ * at) / SAMPLE_RATE) : 0;
    });
    return { data: bytesOf(values), capturedUs: samplesToUs(first) };
  });
}
