// Cameras, microphones and outputs in virtual time. The world goes on whether or not a device is open.
import { Subject } from 'rxjs';
import { Mosaic } from '../../media/jpeg/mosaic.js';
import { DeviceMissingError } from '../../model/errors.js';
import { pcmDurationUs } from '../../model/media.js';
import { numbered, positionSound } from '../support/media/signal.js';

export const flatJpeg = (size) => new Mosaic(size).toJpeg();

class Device {
  /** Whether it delivers while open. */
  working = true;
  plugged = true;
  /** From capture to delivery. */
  latencyMs = 2;
  /** Added to each stamp. */
  stampErrorUs = () => 0;
  opens = [];
  protected media$;

  get isOpen() {
    return this.media$ !== undefined;
  }

  open(spec, request) {
    if (!this.plugged) return Promise.reject(new DeviceMissingError(`"${spec}" is not plugged in.`));
    if (this.media$) return Promise.reject(new Error('The device is busy.'));
    this.opens.push({ spec, request });
    const media$ = (this.media$ = new Subject());
    const close = async () => void (this.media$ = undefined);
    return Promise.resolve({
      stableSpec: spec.startsWith('id-') ? spec : `id-${spec}`,
      mayIdle: false,
      media$,
      close,
    });
  }

  unplug() {
    this.plugged = false;
    this.media$?.error(new DeviceMissingError('It was unplugged.'));
  }

  protected deliver(time, item) {
    const { media$ } = this;
    if (this.working && media$) time.at(time.nowUs + this.latencyMs * 1000, () => media$.next(item));
  }
}

export class Camera extends Device {
  fps = 30;
  jpeg;

  constructor(time, clock, judge, size) {
    super();
    this.jpeg = flatJpeg(size);
    const capture = () => {
      const id = judge.frameTimesUs.push(time.nowUs) - 1;
      const capturedUs = clock().fromTrue(time.nowUs) + this.stampErrorUs();
      this.deliver(time, { format: 'mjpeg', data: numbered(this.jpeg, id), capturedUs });
      time.at(time.nowUs + 1e6 / this.fps, capture);
    };
    time.at(7000, capture);
  }
}

export class Microphone extends Device {
  packetMs = 10;
  /** A pause in the speech. */
  silent = false;

  constructor(time, clock, judge, ppm) {
    super();
    judge.soundTimeUs = (position) => (position * 1e6) / (48_000 * (1 + ppm / 1e6));
    const capture = (samples) =>
      time.at(judge.soundTimeUs(judge.samplesMade + samples), () => {
        const first = judge.samplesMade;
        judge.samplesMade += samples;
        const capturedUs = clock().fromTrue(judge.soundTimeUs(first)) + this.stampErrorUs();
        const data = this.silent ? new Uint8Array(4 * samples) : positionSound(first, samples);
        this.deliver(time, { data, capturedUs });
        capture(this.packetMs * 48);
      });
    capture(480);
  }
}

class Output {
  /** `busy` takes nothing, and `broken` throws, until the output is next opened. */
  fault;
  absent = false;
  opens = 0;
  closed = false;

  async open() {
    if (this.absent) throw new DeviceMissingError('The output is not there.');
    this.fault = undefined;
    this.opens++;
  }

  write(data) {
    if (this.fault === 'broken' || this.absent) throw new Error('The output broke.');
    if (this.fault === 'busy') return 'busy';
    this.play(data);
    return 'written';
  }

  async close() {
    this.closed = true;
  }
}

export class Screen extends Output {
  last;

  constructor(
    private time,
    private judge,
  ) {
    super();
  }

  play(jpeg) {
    this.last = jpeg;
    this.judge.picture(jpeg, this.time.nowUs);
  }
}

/** With `ppm` it is a sound card with its own crystal. Without, it plays each block as it is written. */
export class Speaker extends Output {
  blockUs = 5000;
  private emptyAtUs = 0;

  constructor(
    private time,
    private judge,
    private ppm,
  ) {
    super();
    if (ppm === undefined) this.maxBlockUs = 10_000;
  }

  position() {
    if (this.ppm === undefined) return undefined;
    // USB audio reports its position in whole milliseconds.
    const delayUs = Math.round(Math.max(0, this.emptyAtUs - this.time.nowUs) / 1000) * 1000;
    return { delayUs, wantedUs: 40_000 - delayUs };
  }

  play(pcm) {
    const { nowUs } = this.time;
    if (this.ppm === undefined) return this.judge.sound(pcm, nowUs);
    if (this.emptyAtUs < nowUs) this.judge.sound(new Uint8Array(4), nowUs);
    const atUs = Math.max(nowUs, this.emptyAtUs);
    this.emptyAtUs = atUs + pcmDurationUs(pcm) / (1 + this.ppm / 1e6);
    this.judge.sound(pcm, atUs);
  }
}
