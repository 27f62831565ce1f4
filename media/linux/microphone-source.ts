import { Observable } from 'rxjs';
import { deviceSpec } from '../../config/settings/specs.js';
import { every, type Clock } from '../../model/clock.js';
import { SAMPLE_RATE, type Sound } from '../../model/media.js';
import type { Source } from '../../model/ports.js';
import { ChannelMixer } from '../sound/channel-mixer.js';
import { deinterleave, interleave, valuesOf } from '../sound/pcm.js';
import { explain, PcmDevice } from './pcm-device.js';
import { findMicrophone } from './sound-cards.js';

const READ_MS = 10;
/** The period sets how fresh sound is. The buffer is only a reserve for when this process is held up. */
const BUFFERING = { periodUs: 5000, bufferUs: 400_000 };

export async function openMicrophone(wanted: string, clock: Clock): Promise<Source<Sound>> {
  const name = await findMicrophone(wanted);
  const device = await PcmDevice.open(name, 'capture', BUFFERING);
  const resampler =
    device.rate === SAMPLE_RATE
      ? undefined
      : new (await import('../ffmpeg/sound/resampler.js')).Resampler(device.rate);

  let stop: (() => void) | undefined;
  const media$ = new Observable<Sound>((subscriber) => {
    let read: (() => Sound | undefined) | undefined;
    const turn = (): void => {
      try {
        const sound = (read ??= startReading(device, clock))();
        const converted = sound && (resampler?.convert(sound) ?? sound);
        if (converted?.data.length) subscriber.next(converted);
      } catch (error) {
        subscriber.error(explain(name, error));
      }
    };
    stop = every(clock, READ_MS, turn);
    turn();
    return stop;
  });
  const close = (): Promise<void> => {
    stop?.();
    resampler?.close();
    return device.close();
  };
  return { stableSpec: deviceSpec('microphone', name), mayIdle: false, media$, close };
}

/** Returns a function to take what has been captured, as stereo, stamped by the device's own delay. */
function startReading(device: PcmDevice, clock: Clock): () => Sound | undefined {
  const startUs = clock.nowUs();
  const toUs = (samples: number): number => (samples * 1e6) / device.rate;
  device.start();
  // The null and file plugins have no clock, and always offer a full buffer.
  const clockless = toUs(device.position()?.available ?? 0) > clock.nowUs() - startUs + device.bufferUs / 2;
  const mixer = new ChannelMixer();
  let taken = 0;
  const position = (nowUs: number) => {
    if (!clockless) return device.position();
    const due = Math.floor(((nowUs - startUs) * device.rate) / 1e6) - taken;
    return { available: Math.min(due, device.rate / 4), delay: due };
  };

  return () => {
    const nowUs = clock.nowUs();
    const found = position(nowUs);
    if (found?.available === 0) return undefined;
    const data = new Uint8Array((found?.available ?? 0) * device.bytesPerSample);
    const samples = found && device.read(data);
    if (!found || samples === undefined) {
      device.restart();
      device.start();
      return undefined;
    }
    taken += samples;
    const values = valuesOf(data.subarray(0, samples * device.bytesPerSample));
    const stereo = mixer.mix(deinterleave(values, device.channels, 32768), device.rate);
    return { data: interleave(...stereo), capturedUs: nowUs - toUs(found.delay) };
  };
}
