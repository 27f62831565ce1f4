// The stimulus as a camera and a microphone. Both count from one origin on the clock, so they agree
// with each other however they were opened.
import { Observable } from 'rxjs';
import type { Clock } from '../model/clock.js';
import { SAMPLE_RATE, samplesToUs, type Picture, type Sound, type VideoMode } from '../model/media.js';
import type { Source } from '../model/ports.js';
import { DEFAULT_SCHEDULE, frameUs, type Schedule } from '../model/stimulus.js';
import { stimulusFrames, stimulusSound } from './stimulus.js';

const PACKETS_PER_SECOND = 100;

export interface Showing {
  schedule: Schedule;
  originUs: number;
  /** The frame rate that the tones are aligned to. */
  fps: number;
}

/** The `test` source. Its events fall on whole seconds, where every frame rate has a frame. */
const ENDLESS: Showing = {
  schedule: { ...DEFAULT_SCHEDULE, seconds: Infinity, warmupSeconds: 0, widthMs: 200 },
  originUs: 0,
  fps: 1,
};

/** Emits `make(n)` n / `perSecond` seconds after `originUs`. After a long pause it skips ahead. */
function paced<T>(clock: Clock, originUs: number, perSecond: number, make: (turn: number) => T): Source<T> {
  const media$ = new Observable<T>((subscriber) => {
    let next = -Infinity;
    let timer: unknown;
    const run = (): void => {
      const now = ((clock.nowUs() - originUs) * perSecond) / 1e6;
      if (now - next > perSecond / 4) next = Math.ceil(now);
      while (next <= now) subscriber.next(make(next++));
      if (!subscriber.closed)
        timer = clock.setTimeout(run, (originUs + (next * 1e6) / perSecond - clock.nowUs()) / 1000);
    };
    run();
    return () => clock.clearTimeout(timer);
  });
  return { stableSpec: 'test', patient: false, media$, close: () => Promise.resolve() };
}

export function testCamera(clock: Clock, mode: VideoMode, { schedule, originUs } = ENDLESS): Source<Picture> {
  const draw = stimulusFrames(schedule, mode);
  return paced(clock, originUs, mode.fps, (frame) => ({
    format: 'mjpeg',
    data: draw(frame),
    capturedUs: originUs + frameUs(frame, mode.fps),
  }));
}

export function testMicrophone(clock: Clock, { schedule, originUs, fps } = ENDLESS): Source<Sound> {
  const samples = SAMPLE_RATE / PACKETS_PER_SECOND;
  return paced(clock, originUs, PACKETS_PER_SECOND, (packet) => {
    const first = (packet - 1) * samples;
    return { data: stimulusSound(schedule, fps, first, samples), capturedUs: originUs + samplesToUs(first) };
  });
}
