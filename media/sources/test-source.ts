// The stimulus as a camera and a microphone. Both count from one origin on the clock, so they agree
// with each other however they were opened.
import type { Observable } from 'rxjs';
import type { Clock } from '../../model/clock.js';
import { SAMPLE_RATE, samplesToUs, type Picture, type Sound, type VideoMode } from '../../model/media.js';
import type { Source } from '../../model/ports.js';
import { DEFAULT_SCHEDULE, frameUs, type Schedule } from '../../model/measuring/stimulus.js';
import { paced } from './paced.js';
import { stimulusFrames, stimulusSound } from './stimulus.js';

const PACKETS_PER_SECOND = 100;

export interface Showing {
  schedule: Schedule;
  originUs: number;
  /** The frame rate that the tones are aligned to. */
  fps: number;
}

/** The `test` source. Its events fall on whole seconds, where every frame rate has a frame. */
export const ENDLESS: Showing = {
  schedule: { ...DEFAULT_SCHEDULE, seconds: Infinity, warmupSeconds: 0, widthMs: 200 },
  originUs: 0,
  fps: 1,
};

export function testSource<T>(media$: Observable<T>, stableSpec = 'test'): Source<T> {
  return { stableSpec, mayIdle: false, media$, close: () => Promise.resolve() };
}

export function testCamera(clock: Clock, mode: VideoMode, { schedule, originUs } = ENDLESS): Source<Picture> {
  const draw = stimulusFrames(schedule, mode);
  const frames$ = paced<Picture>(clock, originUs, mode.fps, (frame) => ({
    format: 'mjpeg',
    data: draw(frame),
    capturedUs: originUs + frameUs(frame, mode.fps),
  }));
  return testSource(frames$);
}

/** Sound in packets. `make` is given the number of a packet's first sample since `originUs`. */
export function pacedSound(
  clock: Clock,
  originUs: number,
  make: (first: number, samples: number) => Uint8Array,
): Observable<Sound> {
  const samples = SAMPLE_RATE / PACKETS_PER_SECOND;
  return paced(clock, originUs, PACKETS_PER_SECOND, (packet) => {
    const first = (packet - 1) * samples;
    return { data: make(first, samples), capturedUs: originUs + samplesToUs(first) };
  });
}

export function testMicrophone(clock: Clock, { schedule, originUs, fps } = ENDLESS): Source<Sound> {
  return testSource(
    pacedSound(clock, originUs, (first, samples) => stimulusSound(schedule, fps, first, samples)),
  );
}
