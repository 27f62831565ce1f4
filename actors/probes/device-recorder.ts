import { parseSource } from '../../config/settings/specs.js';
import { MAX_PIPE_BLOCK_US } from '../../gadget/pipe-output.js';
import { LazyConverter } from '../../media/picture/lazy-converter.js';
import { Recorder } from '../../media/recorder.js';
import { pause, unixUs } from '../../model/clock.js';
import { FarcamError, messageOf } from '../../model/errors.js';
import { MAX_FRAME_BYTES } from '../../model/limits.js';
import { pcmDurationUs, type Track } from '../../model/media.js';
import type { Sources, Surroundings } from '../../model/ports.js';
import { Closers } from '../runtime/closers.js';
import { conformFrames } from '../runtime/conform-frames.js';
import { DropCounter } from '../runtime/drop-counter.js';
import { SoundIntake } from '../runtime/sound-intake.js';
import type { HostRecorder } from './rig.js';

/** A pipe's sound is stamped as ending on arrival, but a relay writes each block as it begins. */
const pipeShiftUs = (pcm: Uint8Array): number => Math.min(pcmDurationUs(pcm), MAX_PIPE_BLOCK_US);
const START_MS = 15_000;
/** Time in which old media that a pipe or a device had buffered is discarded. */
const PRE_ROLL_MS = 300;

/**
 * Records a camera and a microphone of this computer, each at its own capture stamps.
 * `failed` is called when a recording cannot go on. Stopping it then gives the reason.
 */
export function deviceRecorder(
  surroundings: Surroundings,
  sources: Sources,
  specs: Record<Track, string>,
  failed = (): void => {},
): HostRecorder {
  const { clock, log } = surroundings;
  const env = { ...surroundings, drops: new DropCounter(surroundings), transitions: { next() {} } };
  const piped = parseSource('microphone', specs.microphone).kind === 'pipe';
  return {
    extension: 'mkv',
    start: (path, mode, signal) =>
      Closers.guard(async (closers) => {
        const camera = await sources.openCamera(specs.camera, { capture: mode, output: mode });
        closers.add(() => camera.close());
        const microphone = await sources.openMicrophone(specs.microphone);
        closers.add(() => microphone.close());
        const recorder = await Recorder.start(path, mode, log);
        closers.add(() => recorder.finish());
        void recorder.failed.then(failed);
        const converter = new LazyConverter();
        closers.add(() => converter.close());

        let originUs = Infinity;
        let failure = '';
        const silent = new Set(['camera', 'microphone']);
        const error = (cause: unknown): void => {
          failure = messageOf(cause);
          failed();
        };
        const intake = new SoundIntake(
          env,
          ({ data, capturedUs }) => {
            silent.delete('microphone');
            if (capturedUs >= originUs)
              recorder.audio({ data, atUs: capturedUs + (piped ? pipeShiftUs(data) : 0) });
          },
          () => {},
        );
        const listening = microphone.media$.subscribe({ next: (sound) => intake.push(sound), error });
        listening.add(
          camera.media$
            .pipe(conformFrames({ mode, maxFrameBytes: MAX_FRAME_BYTES }, converter, env))
            .subscribe({
              next({ data, capturedUs }) {
                silent.delete('camera');
                if (capturedUs >= originUs) recorder.video({ data, atUs: capturedUs });
              },
              error,
            }),
        );
        closers.add(() => listening.unsubscribe());

        for (let waitedMs = 0; silent.size > 0; waitedMs += PRE_ROLL_MS) {
          if (failure || waitedMs > START_MS)
            throw new FarcamError(failure || `The ${[...silent].join(' and ')} to record delivered nothing.`);
          await pause(clock, PRE_ROLL_MS, signal);
        }
        recorder.timeline.originUs = originUs = clock.nowUs();
        const startUnixUs = unixUs(clock, originUs);
        return async () => {
          await closers.close();
          if (failure || recorder.failure)
            throw new FarcamError(`The recording is incomplete. ${failure || recorder.failure}`);
          // Matroska and the calendar each count whole milliseconds.
          return { startUnixUs, uncertaintyUs: 2000 };
        };
      }),
  };
}
