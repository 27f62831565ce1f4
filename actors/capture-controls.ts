// The commands that the capture stage answers.
import type { Handlers } from '../config/commands.js';
import { withoutSecrets } from '../config/secrets.js';
import { formatMode, type Track } from '../model/media.js';
import type { Sources } from '../model/ports.js';
import type { CaptureStage } from './capture-stage.js';

export interface Controls {
  camera: string;
  mic: string;
  quality: string;
  gain: number;
  muted: boolean;
  camera_paused: boolean;
}

export const describeControls = ({ choice, cameraPaused, actor }: CaptureStage): Controls => ({
  camera: withoutSecrets(choice.camera),
  mic: withoutSecrets(choice.microphone),
  quality: choice.quality === 'auto' ? 'auto' : formatMode(choice.quality),
  gain: choice.gain,
  muted: actor.getSnapshot().context.muted,
  camera_paused: cameraPaused,
});

export function captureControls(capture: CaptureStage, sources: Sources): Partial<Handlers<'client'>> {
  function control(apply: () => void): Controls {
    apply();
    return describeControls(capture);
  }
  /** A source that is not there is refused, and the present one carries on. */
  async function change(track: Track, spec: string): Promise<Controls> {
    await sources.check(track, spec);
    return control(() => capture.choose({ [track]: spec }));
  }
  return {
    level: () => ({ level: capture.level }),
    mute: () => control(() => capture.mute(true)),
    unmute: () => control(() => capture.mute(false)),
    'pause-camera': () => control(() => capture.pauseCamera(true)),
    'resume-camera': () => control(() => capture.pauseCamera(false)),
    gain: ({ gain }) => control(() => capture.choose({ gain })),
    quality: ({ quality }) => control(() => capture.choose({ quality })),
    camera: ({ source }) => change('camera', source),
    mic: ({ source }) => change('microphone', source),
    devices: async () => ({ camera: [], microphone: [], ...(await sources.list?.()) }),
  };
}
