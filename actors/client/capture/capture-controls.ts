// The commands that the capture stage answers.
import type { Choice } from '../../../config/stores/choice-store.js';
import type { Handlers } from '../../../config/commands/commands.js';
import type { TurnedOff } from '../../../config/stores/mute-store.js';
import { withoutSecrets } from '../../../config/secrets.js';
import { FarcamError } from '../../../model/errors.js';
import { formatMode, type Track } from '../../../model/media.js';
import type { Sources } from '../../../model/ports.js';

/** As much of the capture stage as its commands need. */
interface Controlled {
  readonly choice: Choice;
  readonly muted: boolean;
  readonly cameraPaused: boolean;
  readonly level: number;
  choose(change: Partial<Choice>): void;
  mute(muted: boolean): void;
  pauseCamera(paused: boolean): void;
}

export interface ControlOptions {
  sources: Sources;
  /** The choice at the start. */
  choice: Choice;
  /** True for a source that no command may name, unless the client started with it. */
  isOffLimits?: (track: Track, spec: string) => boolean;
  /** Keeps what is turned off for the next run. A command is answered only after this has resolved. */
  remember?: ((off: TurnedOff) => Promise<void>) | undefined;
}

export interface Controls {
  camera: string;
  mic: string;
  quality: string;
  gain: number;
  muted: boolean;
  camera_paused: boolean;
}

export const describeControls = ({ choice, cameraPaused, muted }: Controlled): Controls => ({
  camera: withoutSecrets(choice.camera),
  mic: withoutSecrets(choice.microphone),
  quality: choice.quality === 'auto' ? 'auto' : formatMode(choice.quality),
  gain: choice.gain,
  muted,
  camera_paused: cameraPaused,
});

export function captureControls(capture: Controlled, options: ControlOptions): Partial<Handlers<'client'>> {
  const { sources, choice: first } = options;
  async function control(apply: () => void): Promise<Controls> {
    apply();
    const controls = describeControls(capture);
    // After a crash the flags would undo these too, so they count as a mute and a pause.
    const silenced =
      (controls.mic === 'none' && first.microphone !== 'none') || (controls.gain === 0 && first.gain !== 0);
    const closed = controls.camera === 'none' && first.camera !== 'none';
    await options.remember?.({
      muted: controls.muted || silenced,
      camera_paused: controls.camera_paused || closed,
    });
    return controls;
  }
  /** A source that is not there is refused, and the present one carries on. */
  async function change(track: Track, spec: string): Promise<Controls> {
    // This comes first, since the check would already open the source and tell whether it exists.
    if (spec !== first[track] && options.isOffLimits?.(track, spec))
      throw new FarcamError(
        'A command may choose only a device, auto, none or test, unless the client was started with "--remote-sources any".',
      );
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
