/**
 * Goal: learn in a few seconds what a frame costs a relay on this computer, with the relay's own codecs.
 *
 * Limits: each step runs alone and without a pause, so caches are warmer than in a call. Other programs make the
 * computer seem slower. A hardware codec is measured only from when it has passed its trial.
 */
import { usableCores } from '../../../config/cores.js';
import { LazyConverter } from '../../../media/picture/lazy-converter.js';
import { compressionFor, DECODABLE, loadDecoders, loadHostEncoders } from '../../../media/system-codecs.js';
import type { Clock } from '../../../model/clock.js';
import type { PictureDecoder, PictureEncoder, VideoTarget } from '../../../model/codecs.js';
import { FarcamError } from '../../../model/errors.js';
import { MAX_FRAME_BYTES } from '../../../model/limits.js';
import type { Peer } from '../../../model/link.js';
import type { Packet, Size } from '../../../model/media.js';
import type { Converter, Surroundings } from '../../../model/ports.js';
import type { SizeCosts, Speed } from '../../../model/measuring/speed.js';
import { Closers } from '../../runtime/closers.js';
import { loopbackCarrier } from './loopback-carrier.js';
import { sceneFrame } from './scene.js';
import { Stopwatch } from './stopwatch.js';

const SMALLEST = { width: 640, height: 360 };
const LARGER = [
  { width: 1280, height: 720 },
  { width: 1920, height: 1080 },
];
const FPS = 30;
/** A key frame and what follows it. Making more would take a slow board longer than measuring them. */
const CLIP_FRAMES = 6;
/** What a caller's and a screen's encoder get on an open link, in bits per pixel per frame. */
const BITS_PER_PIXEL = { camera: 0.15, screen: 0.048 };
/** Each step is repeated for this long, which is several periods of a cgroup's usual quota. */
const SPAN_US = 300_000;
const LEAST_RUNS = 3;
/** JavaScript is slow until it has been optimised, as it long has been in a call. So only the best batch counts. */
const MESSAGES = { batches: 20, each: 200, mostCpuUs: 3_000_000 };
/** After a size whose conversion takes longer than this, larger ones cannot hold, and are left to be estimated. */
const HOPELESS_US = 60_000;

export interface SpeedRig {
  clock: Clock;
  converter: Converter;
  camera: PictureEncoder;
  screen: PictureEncoder;
  decoder: PictureDecoder;
  carry: (frame: Packet) => Promise<unknown>;
}

const targetOf = (size: Size, bitsPerPixel: number): VideoTarget => ({
  ...size,
  fps: FPS,
  codec: 'h264',
  bitsPerSecond: Math.round(bitsPerPixel * size.width * size.height * FPS),
});

async function repeat(clock: Clock, spanUs: number, work: (run: number) => Promise<unknown>): Promise<void> {
  const endUs = clock.nowUs() + spanUs;
  for (let run = 1; run <= LEAST_RUNS || clock.nowUs() < endUs; run++) await work(run);
}

async function measureSize(rig: SpeedRig, size: Size): Promise<SizeCosts> {
  const { clock } = rig;
  const clip: { jpeg: Packet; coded: { data: Uint8Array; key: boolean } }[] = [];
  for (let number = 0; number < CLIP_FRAMES; number++) {
    const data = await rig.converter.toJpeg(sceneFrame(size, number), size);
    const jpeg = { data, capturedUs: 0, enqueuedUs: 0 };
    clip.push({
      jpeg,
      coded: await rig.camera.encode(jpeg, targetOf(size, BITS_PER_PIXEL.camera), number === 0),
    });
  }
  const frameOf = (run: number) => clip[run % CLIP_FRAMES]!;
  const steps = {
    carry: (run: number) => rig.carry(frameOf(run).jpeg),
    decode: (run: number) => rig.decoder.decode('h264', frameOf(run).coded.data, frameOf(run).coded.key),
    jpeg: () => rig.decoder.toJpeg(size, MAX_FRAME_BYTES),
    screen: (run: number) =>
      rig.screen.encode(frameOf(run).jpeg, targetOf(size, BITS_PER_PIXEL.screen), run === 0),
  };
  const carry = new Stopwatch(clock);
  const decode = new Stopwatch(clock);
  const jpeg = new Stopwatch(clock);
  const screen = new Stopwatch(clock);

  await repeat(clock, SPAN_US, (run) => carry.time(() => steps.carry(run)));
  // Run 0 opens each codec, and is not timed.
  await steps.decode(0);
  await steps.jpeg();
  await repeat(clock, 2 * SPAN_US, async (run) => {
    await decode.time(() => steps.decode(run));
    await jpeg.time(steps.jpeg);
  });
  await steps.screen(0);
  await repeat(clock, SPAN_US, (run) => screen.time(() => steps.screen(run)));
  return { ...size, carry: carry.mean, decode: decode.mean, jpeg: jpeg.mean, screen: screen.mean };
}

async function measureMessageUs({ clock, carry }: SpeedRig): Promise<number> {
  const frame = { data: new Uint8Array(1), capturedUs: 0, enqueuedUs: 0 };
  let bestUs = Infinity;
  // A limit by the clock would leave the code cold under a quota, and five times as slow.
  for (let batches = 0, spentUs = 0; batches < MESSAGES.batches && spentUs < MESSAGES.mostCpuUs; batches++) {
    const batch = new Stopwatch(clock);
    for (let sent = 0; sent < MESSAGES.each; sent++) await batch.time(() => carry(frame));
    bestUs = Math.min(bestUs, batch.mean.cpuUs);
    spentUs += MESSAGES.each * batch.mean.cpuUs;
  }
  return bestUs;
}

export async function measureOn(rig: SpeedRig): Promise<Omit<Speed, 'cores'>> {
  const messageUs = await measureMessageUs(rig);
  let last = await measureSize(rig, SMALLEST);
  const sizes: Speed['sizes'] = [last];
  for (const size of LARGER) {
    if (last.decode.wallUs + last.jpeg.wallUs > HOPELESS_US) break;
    sizes.push((last = await measureSize(rig, size)));
  }
  return { messageUs, sizes };
}

export async function measureSpeed(surroundings: Surroundings, self: Peer): Promise<Speed> {
  const { clock, log } = surroundings;
  const compression = DECODABLE.includes('h264') && compressionFor('h264', log);
  if (!compression)
    throw new FarcamError(
      'There are no codecs for this processor, so only passthrough works. Use a 64-bit system.',
    );
  return Closers.around(async (closers) => {
    function closing<T extends { close(): void }>(part: T): T {
      closers.add(() => part.close());
      return part;
    }
    const costs = await measureOn({
      clock,
      converter: closing(new LazyConverter()),
      camera: closing((await compression.load()).picture()),
      screen: closing((await loadHostEncoders(log)).screen()),
      decoder: closing((await loadDecoders(log)).picture()),
      carry: await loopbackCarrier(surroundings, self, closers),
    });
    return { cores: usableCores(), ...costs };
  });
}
