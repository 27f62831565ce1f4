// Pipes around a call that may change every byte. What comes out is kept, and judged afterwards.
import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { percentile } from '../../../model/basics/numbers.js';
import { markOf, NOISE_SAMPLES, noiseSound, placeInNoise, WINDOW } from './marks.js';
import { END_OF_IMAGE, makePipes, nowUs, pace, readFifo, writeFifo } from './pipes.js';
import { afterTest, until } from '../suite.js';

/** Room for the frames that were changed on the way. One rig uses it at a time. */
let STORE;
const FRAME_ROOM_BYTES = 4 << 20;

export class MarkedRig {
  shown = [];
  heard = [];
  fedUs = [];

  static async create() {
    const rig = Object.assign(new MarkedRig(), await makePipes());
    rig.readFrames();
    readFifo(rig.paths.audio, (pcm) => rig.heard.push({ pcm, atUs: nowUs() }));
    return rig;
  }

  /** Into memory that is touched beforehand, so that keeping a frame does not hold up the timing of the next. */
  readFrames() {
    const store = (STORE ??= Buffer.alloc(400 << 20, 1));
    let start = 0;
    let end = 0;
    const callback = (length) => {
      const atUs = nowUs();
      let from = Math.max(start, end - 1);
      end += length;
      while ((from = store.subarray(0, end).indexOf(END_OF_IMAGE, from) + 2) > 1) {
        const jpeg = store.subarray(start, from);
        const fed = this.jpegs?.find((each) => each.length === jpeg.length && each.equals(jpeg));
        this.shown.push({ jpeg: fed ?? jpeg, atUs });
        if (fed && from === end) from = end = start;
        start = from;
      }
      // A soak goes round the store, and must `forget` the frames that are overwritten.
      if (store.length - end < FRAME_ROOM_BYTES) [start, end] = [0, store.copy(store, 0, start, end)];
    };
    const fd = openSync(this.paths.video, constants.O_RDWR | constants.O_NONBLOCK);
    const socket = new Socket({
      fd,
      writable: false,
      onread: { buffer: () => store.subarray(end), callback },
    });
    afterTest(() => socket.destroy());
  }

  /** `jpegs` are marked with their places in the list, and go round at 30 a second. */
  async feed(jpegs) {
    const [camera, mic] = await Promise.all([writeFifo(this.paths.camera), writeFifo(this.paths.mic)]);
    const packets = Array.from({ length: NOISE_SAMPLES / 480 }, (_, packet) => noiseSound(packet * 480, 480));
    this.jpegs = jpegs;
    this.startUs = nowUs();
    const stops = [
      pace(this.startUs + 10_000, 10_000, (packet) => mic.write(packets[packet % packets.length])),
      pace(this.startUs + 3000, 1e6 / 30, (id) => {
        this.fedUs[id] = nowUs();
        camera.write(jpegs[id % jpegs.length]);
      }),
    ];
    this.stop = () => stops.forEach((stop) => stop());
  }

  /** Waits until this many more marked frames have come out, and sound with them. */
  async flows(frames = 15) {
    const seen = this.shown.length;
    await until(
      'picture and sound',
      async () =>
        this.shown.length > seen + frames &&
        this.heard.at(-1)?.pcm.some(Boolean) &&
        (await markOf(this.shown.at(-1).jpeg)) !== undefined,
    );
  }

  /** Lets go of what came out before this time. */
  forget(beforeUs) {
    for (const list of [this.shown, this.heard]) {
      const count = list.findIndex(({ atUs }) => atUs >= beforeUs);
      list.splice(0, count < 0 ? list.length : count);
    }
  }

  /** Each frame's first showing. */
  async frames(fromUs, toUs) {
    const frames = [];
    for (const { jpeg, atUs } of this.shown.filter((each) => each.atUs >= fromUs && each.atUs < toUs)) {
      const mark = await markOf(jpeg);
      const id = this.fedUs.findLastIndex((us, index) => us <= atUs && index % this.jpegs.length === mark);
      if (id > (frames.at(-1)?.id ?? -1))
        frames.push({ id, jpeg, atUs, delayMs: (atUs - this.fedUs[id]) / 1000 });
    }
    return frames;
  }

  /** The delay at the start of each write, and each place where the sound does not follow on. */
  sound(fromUs, toUs) {
    const chunks = this.heard.filter(({ atUs }) => atUs >= fromUs && atUs < toUs);
    const bytes = Buffer.concat(chunks.map(({ pcm }) => pcm));
    const mono = Float32Array.from({ length: bytes.length >> 2 }, (_, at) => bytes.readInt16LE(4 * at));
    const delays = [];
    const gaps = [];
    let offset = 0;
    let last;
    let whole = 0;
    for (const { pcm, atUs } of chunks) {
      const from = offset >> 2;
      offset += pcm.length;
      if (from + WINDOW > mono.length) break;
      const place = placeInNoise(mono, from, last && last.place + from - last.from);
      if (last && place === undefined) gaps.push(atUs);
      last = place === undefined ? undefined : { place, from };
      if (!last) continue;
      whole += pcm.length / 4;
      const sinceUs = atUs - this.startUs - place / 0.048;
      delays.push({ atUs, delayMs: (sinceUs % (NOISE_SAMPLES / 0.048)) / 1000 });
    }
    return { delays, gaps, share: Math.min(1, (whole + WINDOW) / 0.048 / (toUs - fromUs)) };
  }

  async between(fromUs, toUs = nowUs()) {
    const frames = await this.frames(fromUs, toUs);
    const { delays, gaps, share } = this.sound(fromUs, toUs);
    const skews = frames.flatMap(({ atUs, delayMs }) => {
      const heard = delays.findLast((each) => each.atUs <= atUs);
      return heard && atUs - heard.atUs < 30_000 ? [Math.abs(heard.delayMs - delayMs)] : [];
    });
    return {
      'frames %': Math.min(100, (100 * frames.length) / Math.floor((30 * (toUs - fromUs)) / 1e6)),
      'sound %': 100 * share,
      'sound gaps': gaps.length,
      'p95 skew ms': percentile(skews, 0.95) ?? NaN,
      'p95 delay ms':
        percentile(
          frames.map(({ delayMs }) => delayMs),
          0.95,
        ) ?? NaN,
    };
  }
}
