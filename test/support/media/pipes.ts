// Feeds a client's FIFOs and reads a relay's, with code that Farcam does not share.
import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { Judge } from './judge.js';
import { makeFifos } from '../processes.js';
import { numbered, positionSound } from './signal.js';
import { afterTest, until } from '../suite.js';

export const nowUs = () => performance.now() * 1000;
export const END_OF_IMAGE = Buffer.of(0xff, 0xd9);

/** Opened for writing too, so that it never sees an end while the writer restarts. */
export function readFifo(path, onData) {
  const fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  const socket = new Socket({ fd, writable: false }).on('data', onData);
  afterTest(() => socket.destroy());
  return socket;
}

/** Like a camera, it goes on when its reader dies, and what it writes meanwhile is lost. */
export async function writeFifo(path) {
  let socket;
  const connect = () => {
    try {
      const fd = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
      return (socket = new Socket({ fd, readable: false }).on('error', () => (socket = undefined)));
    } catch {
      return undefined;
    }
  };
  await until(`a reader of ${path}`, connect);
  const destroy = () => socket?.destroy();
  afterTest(destroy);
  return { write: (data) => (socket ?? connect())?.write(data), destroy };
}

/** Calls `onFrame` when the last byte of each JPEG has come. */
export function frameReader(onFrame) {
  let parts = [];
  return (chunk) => {
    const straddles = parts.at(-1)?.at(-1) === 0xff && chunk[0] === 0xd9;
    // A frame's number, in its first 12 bytes, may look like an end.
    const findEnd = () => {
      const at = chunk.indexOf(END_OF_IMAGE, parts.length === 0 ? 12 : 0);
      return at < 0 ? 0 : at + 2;
    };
    for (let end = straddles ? 1 : findEnd(); end > 0; end = findEnd()) {
      onFrame(Buffer.concat([...parts, chunk.subarray(0, end)]));
      parts = [];
      chunk = chunk.subarray(end);
    }
    if (chunk.length > 0) parts.push(chunk);
  };
}

/** Calls `turn(n)` at `startUs` + n intervals, until the returned function is called. */
export function pace(startUs, intervalUs, turn) {
  let count = 0;
  let timer;
  const run = () => {
    while (startUs + count * intervalUs <= nowUs()) turn(count++);
    timer = setTimeout(run, (startUs + count * intervalUs - nowUs()) / 1000);
  };
  run();
  afterTest(() => clearTimeout(timer));
  return () => clearTimeout(timer);
}

export async function makePipes() {
  const [camera, mic, video, audio] = await makeFifos('camera', 'mic', 'video', 'audio');
  return {
    paths: { camera, mic, video, audio },
    relayArgs: ['--video-out', `pipe:${video}`, '--audio-out', `pipe:${audio}`],
    senderArgs: ['--camera', `pipe:${camera}`, '--mic', `pipe:${mic}`],
  };
}

/** Four FIFOs around a call, with a judge of what comes out. */
export class PipeRig {
  judge = new Judge();
  onFrame = () => {};

  static async create() {
    const rig = Object.assign(new PipeRig(), await makePipes());
    const { video, audio } = rig.paths;
    // The judge reads marks that no codec keeps.
    rig.senderArgs.push('--codec', 'mjpeg');
    const onFrame = (jpeg) => {
      rig.judge.picture(jpeg, nowUs());
      rig.onFrame(jpeg);
    };
    readFifo(video, frameReader(onFrame));
    readFifo(audio, (chunk) => rig.judge.sound(new Uint8Array(chunk), nowUs()));
    return rig;
  }

  /** Writes numbered frames from `jpegs` in turn, and 10 ms of sound whenever that much has been "captured". */
  async feed(jpegs, fps = 30) {
    const { judge } = this;
    const [camera, mic] = await Promise.all([writeFifo(this.paths.camera), writeFifo(this.paths.mic)]);
    const startUs = nowUs();
    judge.soundTimeUs = (position) => startUs + position / 0.048;
    const stops = [
      pace(startUs + 10_000, 10_000, (packet) => {
        judge.samplesMade += 480;
        mic.write(positionSound(packet * 480, 480));
      }),
      pace(startUs + 3000, 1e6 / fps, (id) => {
        const frame = numbered(jpegs[id % jpegs.length], id);
        judge.frameTimesUs[id] = nowUs();
        camera.write(frame);
      }),
    ];
    return () => stops.forEach((stop) => stop());
  }

  /** Waits until more picture and more sound have come out. */
  async flows(frames = 15) {
    const { judge } = this;
    const seen = judge.frames.length;
    const heard = judge.lastSound?.position ?? 0;
    await until(
      'picture and sound',
      () => judge.frames.length > seen + frames && judge.lastSound?.position > heard + 9600,
    );
  }
}
