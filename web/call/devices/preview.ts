import { of, Subject } from 'rxjs';
import { CaptureStage, type CaptureOptions } from '../../../actors/client/capture/capture-stage.js';
import { DropCounter } from '../../../actors/runtime/drop-counter.js';
import type { VideoMode } from '../../../model/media.js';
import { pageClock } from '../clock.js';
import { choiceOf } from '../preferences.js';
import type { PageSources } from './sources.js';

/** The call's own capture stage, with nothing after it. So devices open, fail and recover as they will in the call. */
export function openPreview(sources: PageSources, mode: VideoMode): CaptureStage {
  const surroundings = { clock: pageClock, log() {} };
  return new CaptureStage(
    { ...surroundings, drops: new DropCounter(surroundings), transitions: new Subject() },
    { demand$: of({ mode, watching: true, listening: true }), captured$: new Subject() },
    captureOptions(sources),
  );
}

export const captureOptions = (sources: PageSources): CaptureOptions => ({
  sources,
  choice: choiceOf(sources.preferences),
  resume: { muted: sources.preferences.muted, camera_paused: sources.preferences.cameraOff },
  // The encoders fit each picture, so none is ever converted.
  converter: { toJpeg: ({ data }) => Promise.resolve(data), close() {} },
  strict: false,
});
