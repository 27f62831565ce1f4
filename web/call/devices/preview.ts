import { of, Subject } from 'rxjs';
import { CaptureStage } from '../../../actors/client/capture/capture-stage.js';
import { DropCounter } from '../../../actors/runtime/drop-counter.js';
import type { VideoMode } from '../../../model/media.js';
import { pageClock } from '../clock.js';
import { choiceOf } from '../ui/controls.js';
import type { Preferences } from '../preferences.js';
import type { PageSources } from './sources.js';

/** The call's own capture stage, with nothing after it. So devices open, fail and recover as they will in the call. */
export function openPreview(sources: PageSources, preferences: Preferences, mode: VideoMode): CaptureStage {
  const surroundings = { clock: pageClock, log() {} };
  return new CaptureStage(
    { ...surroundings, drops: new DropCounter(surroundings), transitions: new Subject() },
    { demand$: of({ mode, watching: true, listening: true }), captured$: new Subject() },
    {
      sources,
      choice: choiceOf(preferences),
      resume: { muted: preferences.muted, camera_paused: preferences.cameraOff },
      converter: { toJpeg: ({ data }) => Promise.resolve(data), close() {} },
      strict: false,
    },
  );
}
