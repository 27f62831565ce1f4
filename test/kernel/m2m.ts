// Part of the `devices` boot. The kernel's vicodec stands in for a Raspberry Pi's JPEG encoder: it has the same
// multi-planar queues, padding and crop, but makes FWHT, which only its own decoder reads.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { isBefore } from '../../gadget/usb/kernel-release.js';
import { findM2mEncoders } from '../../media/linux/m2m/find-encoders.js';
import { libc } from '../../media/linux/libc.js';
import { M2mDevice } from '../../media/linux/m2m/device.js';
import { M2mEncoder } from '../../media/linux/m2m/encoder.js';
import { JPEG } from '../../media/linux/m2m/formats.js';
import { CODED_QUEUE } from '../../media/linux/m2m/queue.js';
import { Struct } from '../../media/linux/struct.js';
import { bytesOf } from '../../media/picture/planar-picture.js';
import { attempt } from '../../model/errors.js';
import { near } from '../support/checks.js';
import { output } from '../support/processes.js';
import { afterTest, describe, temporaryFolder, until } from '../support/suite.js';
import { heldBy, load } from './guest.js';

/** The control is V4L2_CID_FWHT_I_FRAME_QP, a quantiser from 1 to 31. */
const FWHT = { pixelFormat: Buffer.from('FWHT').readUInt32LE(), qualityControl: 0x0099_0a22 };
const QUANTISER = 20;
const VIDIOC_G_CTRL = 0xc008_561b;
const PATIENT = { frameMs: 120_000, callMs: 120_000 };
/** The first two of its nodes, which take the lowest free numbers. */
const ENCODER = '/dev/video0';
const DECODER = '/dev/video1';
/** vicodec takes nothing smaller than 640x360, and pads to multiples of 16. */
const PLAIN = { width: 640, height: 368 };
const PADDED = { width: 648, height: 360 };

/** Each plane is flat at its own level, but for a brighter lower right quarter. Its rows have gaps, as FFmpeg's do. */
function picture(size, level = 40) {
  const planes = [1, 2, 2].map((step, index) => {
    const width = size.width / step;
    const height = size.height / step;
    const strideBytes = width + 24;
    const bytes = Buffer.alloc(strideBytes * height, level + 30 * index);
    for (let y = height / 2; y < height; y++)
      bytes.fill(level + 30 * index + 60, y * strideBytes + width / 2, y * strideBytes + width);
    return { bytes, strideBytes };
  });
  return { ...size, planes };
}

const sizeOf = (fwht) => ({ width: fwht.readUInt32BE(12), height: fwht.readUInt32BE(16) });

/** Decodes with v4l2-ctl, which shares no code with Farcam, and compares the corners of every plane. */
async function expectPictures(frames, pictures) {
  const folder = temporaryFolder();
  writeFileSync(`${folder}/coded`, Buffer.concat(frames));
  const files = [`--stream-from=${folder}/coded`, `--stream-to=${folder}/raw`];
  await output('v4l2-ctl', '-d', DECODER, '--stream-mmap', '--stream-out-mmap', ...files);
  const raw = readFileSync(`${folder}/raw`);
  let at = 0;
  for (const { planes, ...size } of pictures)
    planes.forEach(({ bytes, strideBytes }, index) => {
      const width = size.width / (index === 0 ? 1 : 2);
      const height = size.height / (index === 0 ? 1 : 2);
      for (const y of [0, height - 1])
        for (const x of [0, width - 1])
          near(raw[at + y * width + x], bytes[y * strideBytes + x], 2, `plane ${index} at ${x},${y}`);
      at += width * height;
    });
  assert.equal(raw.length, at);
}

const held = () => ({
  descriptors: readdirSync('/proc/self/fd').filter((fd) =>
    attempt(() => readlinkSync(`/proc/self/fd/${fd}`).startsWith('/dev/video')),
  ).length,
  mappings: heldBy(process.pid).mappings,
});
const released = () =>
  until(
    () => `the release of ${JSON.stringify(held())}`,
    () => held().descriptors + held().mappings === 0,
  );

function newEncoder(deadlines = PATIENT, codec = FWHT) {
  const encoder = new M2mEncoder(ENCODER, codec, deadlines);
  afterTest(() => encoder.close());
  return encoder;
}

/** The lab has no vicodec for its newest kernel. */
if (isBefore(release(), '6.13'))
  describe('a memory-to-memory encoder', (test) => {
    // The module unloads after the last test only if nothing holds it.
    test.sharing(() => load('vicodec', 'multiplanar=1'));

    test('it is found by its formats, and neither a decoder nor another codec is taken for it', async () => {
      assert.deepEqual(await findM2mEncoders(FWHT, PATIENT), [ENCODER]);
      assert.deepEqual(await findM2mEncoders(undefined, PATIENT), []);
      await assert.rejects(new M2mEncoder(ENCODER, undefined, PATIENT).encode(picture(PLAIN), 85), /refused/);
      await released();
    });

    test('each picture comes back as itself through the same two buffers, also after a change of size', async () => {
      const encoder = newEncoder();
      for (const [size, count] of [
        [PADDED, 16],
        [PLAIN, 2],
      ]) {
        const pictures = Array.from({ length: count }, (_, turn) => picture(size, 20 + 7 * turn));
        const frames = [];
        for (const each of pictures) frames.push(await encoder.encode(each, QUANTISER));
        for (const frame of frames) assert.deepEqual(sizeOf(frame), size);
        await expectPictures(frames, pictures);
        await until('one device with two buffers', () => held().descriptors === 1 && held().mappings === 2);
      }
      await encoder.close();
      assert.deepEqual(held(), { descriptors: 0, mappings: 0 });
    });

    test('the quality reaches the driver, also while it streams, and a driver without the control still serves', async () => {
      const encoder = newEncoder();
      for (const quantiser of [5, 30]) {
        await encoder.encode(picture(PLAIN), quantiser);
        const control = new Struct('v4l2_control', { id: FWHT.qualityControl });
        assert.equal(libc.ioctl(await encoder.device.opening, VIDIOC_G_CTRL, control.bytes), 0);
        assert.equal(control.get('value'), quantiser);
      }
      const without = newEncoder(PATIENT, { ...FWHT, qualityControl: JPEG.qualityControl });
      assert.deepEqual(sizeOf(await without.encode(picture(PLAIN), 85)), PLAIN);
    });

    test('a size that the driver would change is refused', async () => {
      await assert.rejects(newEncoder().encode(picture({ width: 320, height: 180 }), QUANTISER), /320x180/);
      await released();
    });

    test('a buffer that belongs to no picture is passed over', async () => {
      const encoder = newEncoder();
      const pictures = [picture(PLAIN, 20), picture(PLAIN, 120)];
      const first = await encoder.encode(pictures[0], QUANTISER);
      const { raw, layout } = encoder.stream;
      await raw.give(bytesOf(layout), 0);
      await raw.take();
      await expectPictures([first, await encoder.encode(pictures[1], QUANTISER)], pictures);
    });

    test('closing during any request of a picture leaves no descriptor and no mapping', async () => {
      const { ioctl } = M2mDevice.prototype;
      afterTest(() => (M2mDevice.prototype.ioctl = ioctl));
      const padded = picture(PADDED);
      let interrupted = 0;
      for (let finished = false; !finished;) {
        const encoder = newEncoder();
        let requests = 0;
        M2mDevice.prototype.ioctl = function (...args) {
          const underWay = ioctl.apply(this, args);
          if (requests++ === interrupted) void encoder.close();
          return underWay;
        };
        await encoder.encode(padded, QUANTISER).then(
          () => (finished = true),
          (error) => assert.match(error.message, /is closed/, `request ${interrupted++}`),
        );
        await encoder.close();
        assert.deepEqual(held(), { descriptors: 0, mappings: 0 });
        await assert.rejects(encoder.encode(padded, QUANTISER), /is closed/);
      }
      assert.ok(interrupted > 10, `only ${interrupted} requests`);
    });

    test('one that stops answering is given up and released', async () => {
      const deadlines = { ...PATIENT };
      const encoder = newEncoder(deadlines);
      await encoder.encode(picture(PLAIN), QUANTISER);
      // With nowhere to put its result, the driver keeps the next picture for ever.
      await encoder.device.ioctl('VIDIOC_STREAMOFF', { bytes: Buffer.of(CODED_QUEUE, 0, 0, 0) });
      deadlines.frameMs = 50;
      await assert.rejects(encoder.encode(picture(PLAIN), QUANTISER), /did not finish a frame in 50 ms/);
      await released();
    });

    test('one that vanishes between pictures says so and is released', async () => {
      const encoder = newEncoder();
      await encoder.encode(picture(PLAIN), QUANTISER);
      writeFileSync('/sys/bus/platform/drivers/vicodec/unbind', 'vicodec.0');
      await assert.rejects(encoder.encode(picture(PLAIN), QUANTISER), /ENODEV/);
      await released();
      await assert.rejects(encoder.encode(picture(PLAIN), QUANTISER), /ENOENT/);
    });
  });
