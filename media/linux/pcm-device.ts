import { constants } from 'node:os';
import { codeOf, DeviceMissingError, messageOf } from '../../model/errors.js';
import { CHANNELS, SAMPLE_RATE } from '../../model/media.js';
import { ALSA_CONSTANTS as A, libasound, type Handle } from './libasound.js';
import { offLoop, SystemError } from './libc.js';

export type Direction = 'capture' | 'playback';

export interface Buffering {
  periodUs: number;
  bufferUs: number;
}

/** ESTRPIPE, which Node.js does not name: the computer has slept. */
const SUSPENDED = 86;

/** Stereo if the device has it, and otherwise the fewest that it has. */
const CAPTURE_CHANNELS = [CHANNELS, ...Array.from({ length: 64 }, (_, index) => index + 1)];

function check(code: number, what: string): number {
  if (code < 0) throw new SystemError(what, -code);
  return code;
}

/** One open ALSA stream of S16LE. Only opening and closing can block, and they run off the event loop. */
export class PcmDevice implements Buffering {
  rate = SAMPLE_RATE;
  channels = CHANNELS;
  periodUs = 0;
  bufferUs = 0;
  private readonly alsa = libasound();
  private closed = false;

  private constructor(private readonly handle: Handle) {}

  /** Whether ALSA knows this name. Nothing is started. */
  static async exists(name: string, direction: Direction): Promise<boolean> {
    try {
      await (await PcmDevice.connect(name, direction)).close();
      return true;
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      return error.code === 'EBUSY' || error.code === 'EACCES';
    }
  }

  /** Capture keeps the device's own rate and channels. Playback is always 48 kHz stereo. */
  static async open(name: string, direction: Direction, buffering: Buffering): Promise<PcmDevice> {
    let channels: number | undefined;
    const attempt = async (pcm: string): Promise<PcmDevice> => {
      const device = await PcmDevice.connect(pcm, direction);
      try {
        // The plug layer would offer stereo too, made of the first two inputs alone.
        channels ??= direction === 'capture' ? device.ownChannels() : CHANNELS;
        device.channels = channels;
        return await device.configure(direction, buffering);
      } catch (error) {
        await device.close();
        throw error;
      }
    };
    try {
      // The plug layer adapts sample format and channel count, and adds no delay.
      return await attempt(name).catch((error) => {
        if (codeOf(error) !== 'EINVAL') throw error;
        return attempt(`plug:{SLAVE=${JSON.stringify(name)}}`);
      });
    } catch (error) {
      throw error instanceof SystemError ? explain(name, error) : error;
    }
  }

  private static async connect(name: string, direction: Direction): Promise<PcmDevice> {
    const handle: [Handle | null] = [null];
    const stream = direction === 'capture' ? A.SND_PCM_STREAM_CAPTURE : A.SND_PCM_STREAM_PLAYBACK;
    check(await offLoop(libasound().open, [handle, name, stream, A.SND_PCM_NONBLOCK]), 'open');
    return new PcmDevice(handle[0] ?? 0n);
  }

  /** One sample of every channel. */
  get bytesPerSample(): number {
    return this.channels * Int16Array.BYTES_PER_ELEMENT;
  }

  /** In samples at the device's rate. Undefined after an underrun, an overrun or sleep, until `restart`. */
  position(): { available: number; delay: number } | undefined {
    const available: [number] = [0];
    const delay: [number] = [0];
    const code = this.survive(this.alsa.availDelay(this.handle, available, delay), 'delay');
    return code === undefined ? undefined : { available: available[0], delay: delay[0] };
  }

  /** Returns how many samples were read, or undefined as `position` does. */
  read(into: Uint8Array): number | undefined {
    return this.survive(this.alsa.read(this.handle, into, into.length / this.bytesPerSample), 'read');
  }

  /** Returns how many samples were taken, or undefined as `position` does. The first write starts playback. */
  write(pcm: Uint8Array): number | undefined {
    return this.survive(this.alsa.write(this.handle, pcm, pcm.length / this.bytesPerSample), 'write');
  }

  start(): void {
    if (this.alsa.state(this.handle) === A.SND_PCM_STATE_PREPARED)
      check(this.alsa.start(this.handle), 'start');
  }

  /** Discards what the device holds, and makes it ready to start again. */
  restart(): void {
    this.alsa.drop(this.handle);
    check(this.alsa.prepare(this.handle), 'prepare');
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    await offLoop(this.alsa.close, [this.handle]);
  }

  private survive(code: number, what: string): number | undefined {
    if (code === -constants.errno.EAGAIN) return 0;
    return code === -constants.errno.EPIPE || code === -SUSPENDED ? undefined : check(code, what);
  }

  private ownChannels(): number {
    const { alsa, handle } = this;
    const params = Buffer.alloc(alsa.paramsSize());
    const accepts = (channels: number): boolean =>
      alsa.anyParams(handle, params) >= 0 && alsa.setChannels(handle, params, channels) >= 0;
    return CAPTURE_CHANNELS.find(accepts) ?? CHANNELS;
  }

  private async configure(direction: Direction, { periodUs, bufferUs }: Buffering): Promise<this> {
    const { alsa, handle } = this;
    const params = Buffer.alloc(alsa.paramsSize());
    const near = (set: typeof alsa.setRate, wanted: number): number => {
      const value: [number] = [wanted];
      check(set(handle, params, value, null), 'set up');
      return value[0];
    };
    check(alsa.anyParams(handle, params), 'set up');
    // ALSA's own resampler is a linear one unless a better is installed.
    check(alsa.setResampling(handle, params, direction === 'capture' ? 0 : 1), 'set up');
    check(alsa.setAccess(handle, params, A.SND_PCM_ACCESS_RW_INTERLEAVED), 'set up');
    check(alsa.setFormat(handle, params, A.SND_PCM_FORMAT_S16_LE), 'set up');
    check(alsa.setChannels(handle, params, this.channels), 'set up');
    this.rate = near(alsa.setRate, SAMPLE_RATE);
    if (direction === 'playback' && this.rate !== SAMPLE_RATE) check(-constants.errno.EINVAL, 'set the rate');
    this.periodUs = near(alsa.setPeriodTime, periodUs);
    this.bufferUs = near(alsa.setBufferTime, bufferUs);
    check(await offLoop(alsa.applyParams, [handle, params]), 'set up');
    if (direction === 'playback') this.erasePlayedSound();
    return this;
  }

  /** Otherwise an underrun would replay old sound from the ring until it was noticed. Not every plugin can. */
  private erasePlayedSound(): void {
    const { alsa, handle } = this;
    const params = Buffer.alloc(alsa.softParamsSize());
    const boundary: [number] = [0];
    if (alsa.currentSoftParams(handle, params) < 0) return;
    alsa.boundary(params, boundary);
    alsa.setSilenceSize(handle, params, boundary[0]);
    alsa.applySoftParams(handle, params);
  }
}

export function explain(name: string, error: unknown): DeviceMissingError {
  const absent = 'is not there. "farcam devices" lists what there is.';
  const known: Record<string, string> = {
    EBUSY: 'is in use by another program. Close that one, or share it through alsa:default.',
    EACCES: 'may not be opened. Add this user to the "audio" group.',
    ENOENT: absent,
    ENODEV: absent,
    ENXIO: absent,
  };
  const cause = known[codeOf(error) ?? ''] ?? `failed to ${messageOf(error)}.`;
  return new DeviceMissingError(`The ALSA device "${name}" ${cause}`);
}
