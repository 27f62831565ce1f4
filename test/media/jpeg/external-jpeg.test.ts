// The device here is a stand-in that encodes in software. The kernel tests cover the real queues.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readdirSync, readlinkSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import * as av from 'node-av/constants';
// The trial is a program of its own, which exists only once it is built.
import { firstThatWorks } from '../../../dist/media/ffmpeg/video/hardware.js';
import { videoFrameOver } from '../../../media/ffmpeg/av.js';
import { ExternalJpeg } from '../../../media/ffmpeg/picture/external-jpeg.js';
import { H264Encoder } from '../../../media/ffmpeg/video/h264-encoder.js';
import { JpegEncoder } from '../../../media/ffmpeg/picture/jpeg-encoder.js';
import { tryJpegEncoder } from '../../../media/ffmpeg/picture/jpeg-trial.js';
import { Transcoder } from '../../../media/ffmpeg/video/transcoder.js';
import { inspectJpeg } from '../../../media/jpeg/jpeg.js';
import { M2mDevice } from '../../../media/linux/m2m/device.js';
import { Struct } from '../../../media/linux/struct.js';
import { bytesOf, copyPlanes } from '../../../media/picture/planar-picture.js';
import { attempt } from '../../../model/errors.js';
import { cameraJpeg, colourName, decoded, withoutHuffmanTables } from '../../support/media/pictures.js';
import { afterTest, describe, temporaryFolder, until } from '../../support/suite.js';

const SIZE = { width: 128, height: 72 };

function closing(resource) {
  afterTest(() => resource.close());
  return resource;
}

function frameOf({ width, height }, data = Buffer.alloc(1.5 * width * height, 128)) {
  const frame = videoFrameOver(data, { width, height, format: av.AV_PIX_FMT_YUVJ420P, pts: 0n });
  afterTest(() => frame.free());
  return Object.assign(frame, { colorRange: av.AVCOL_RANGE_JPEG, colorSpace: av.AVCOL_SPC_BT470BG });
}

/** What a sound device would make of `picture`, after `spoil` has had the packed planes. */
function inSoftware(picture, spoil = (data) => data) {
  const layout = { strideBytes: picture.width, rows: picture.height };
  const data = Buffer.alloc(bytesOf(layout));
  copyPlanes(picture, data, layout);
  const { width, height } = picture;
  return closing(new JpegEncoder()).encode(frameOf(picture, spoil(data)), { width, height });
}

/** A `ExternalJpeg` whose device answers with `encode`, and what became of both. */
function rig(encode) {
  const seen = { qualities: [], opened: 0, closed: 0, reasons: [] };
  const hardware = {
    name: '/dev/video31',
    giveUp(reason) {
      hardware.name = undefined;
      seen.reasons.push(reason);
    },
  };
  const device = {
    encode: async (picture, quality) => (seen.qualities.push(quality), encode(picture)),
    close: async () => void seen.closed++,
  };
  const jpeg = closing(new ExternalJpeg(hardware, async () => (seen.opened++, device)));
  return { jpeg, hardware, seen };
}

describe('the trial of a hardware JPEG encoder', (test) => {
  test('one that returns each picture passes', async () => {
    const { jpeg, seen } = rig((picture) => inSoftware(picture));
    await tryJpegEncoder(jpeg);
    assert.deepEqual([seen.qualities.length, seen.reasons], [4, []]);
  });

  const spoiling = (spoil) => (picture) => inSoftware(picture, spoil);
  const faults = {
    'stretches the range': () =>
      spoiling((data) => data.map((level) => Math.min(255, Math.max(0, (level - 16) * 1.164)))),
    'swaps the chroma planes': () => (picture) => {
      const [y, cb, cr] = picture.planes;
      return inSoftware({ ...picture, planes: [y, cr, cb] });
    },
    'misreads the stride': () => (picture) => {
      const planes = picture.planes.map((plane) => ({ ...plane, strideBytes: plane.strideBytes - 8 }));
      return inSoftware({ ...picture, planes });
    },
    'repeats a frame': () => {
      const first = {};
      return (picture) => (first[picture.width] ??= inSoftware(picture));
    },
  };
  for (const [fault, device] of Object.entries(faults))
    test(`one that ${fault} fails`, () =>
      assert.rejects(tryJpegEncoder(rig(device()).jpeg), /another picture/));

  test('a path that is absent or no video device fails in a process of its own', async () => {
    const folder = temporaryFolder();
    writeFileSync(`${folder}/file`, '');
    assert.equal(await firstThatWorks('jpeg', [`${folder}/absent`, `${folder}/file`]), undefined);
  });
});

describe('a hardware JPEG encoder in a call', (test) => {
  test('it is not opened until it has passed its trial', async () => {
    const { jpeg, hardware, seen } = rig(inSoftware);
    hardware.name = undefined;
    assert.deepEqual([await jpeg.encode(frameOf(SIZE)), seen.opened], [undefined, 0]);
    hardware.name = '/dev/video31';
    for (const opened of [1, 1]) {
      assert.equal((await decoded(await jpeg.encode(frameOf(SIZE)))).width, SIZE.width);
      assert.equal(seen.opened, opened);
    }
  });

  test('its JPEG gains the Huffman tables and loses its padding', async () => {
    const bare = withoutHuffmanTables(await cameraJpeg(SIZE.width, SIZE.height));
    const made = await rig(() => Buffer.concat([bare, Buffer.alloc(999)])).jpeg.encode(frameOf(SIZE));
    assert.deepEqual([inspectJpeg(made).hasHuffman, ...made.subarray(-2)], [true, 0xff, 0xd9]);
  });

  test('an error, or anything but a whole JPEG of the size, ends its use and closes it', async () => {
    const whole = await cameraJpeg(SIZE.width, SIZE.height);
    for (const [encode, reason] of [
      [() => Promise.reject(new Error('It is gone.')), /gone/],
      [() => whole.subarray(0, -10), /whole baseline JPEG/],
      [() => cameraJpeg(SIZE.width, 80), /128x72/],
      [() => cameraJpeg(SIZE.width, SIZE.height, 'teal', { progressive: true }), /baseline/],
    ]) {
      const { jpeg, seen } = rig(encode);
      assert.equal(await jpeg.encode(frameOf(SIZE)), undefined);
      assert.equal(await jpeg.encode(frameOf(SIZE)), undefined);
      assert.deepEqual([seen.qualities.length, seen.closed, seen.reasons.length], [1, 1, 1]);
      assert.match(seen.reasons[0], reason);
    }
  });

  test('a frame that is too large is left to software, and the quality falls and eases back', async () => {
    const made = await cameraJpeg(SIZE.width, SIZE.height);
    const { jpeg, seen } = rig(() => made);
    const lengths = [];
    for (const factor of [0.9, 0.9, 1, 3, 3])
      lengths.push((await jpeg.encode(frameOf(SIZE), factor * made.length))?.length);
    assert.deepEqual(lengths, [undefined, undefined, made.length, made.length, made.length]);
    assert.deepEqual([seen.qualities, seen.reasons], [[85, 75, 65, 65, 66], []]);
  });

  test('closing it during a frame is not taken for a failure', async () => {
    const { jpeg, seen } = rig(() => (jpeg.close(), Promise.reject(new Error('It is closed.'))));
    assert.equal(await jpeg.encode(frameOf(SIZE)), undefined);
    assert.deepEqual([seen.closed, seen.reasons], [1, []]);
  });

  test('the frame on which it fails comes from software, as do the rest', async () => {
    const marked = await cameraJpeg(SIZE.width, SIZE.height, 'blue');
    const answers = [marked];
    const { jpeg, seen } = rig(() => answers.shift() ?? Promise.reject(new Error('It hung.')));
    const transcoder = closing(new Transcoder({ name: undefined }, jpeg));
    const encoder = closing(new H264Encoder({ name: undefined }));
    const target = { ...SIZE, codec: 'h264', fps: 30, bitsPerSecond: 1e6 };
    const colours = [];
    for (const colour of ['red', 'lime', 'yellow']) {
      const frame = { data: await cameraJpeg(SIZE.width, SIZE.height, colour) };
      await transcoder.decode('h264', (await encoder.encode(frame, target, true)).data, true);
      colours.push(colourName((await decoded(await transcoder.toJpeg(SIZE, Infinity))).at(0.5, 0.5)));
    }
    assert.deepEqual([colours, seen.reasons], [['blue', 'green', 'yellow'], ['It hung.']]);
  });
});

describe("a device's buffers and requests", (test) => {
  test('padding repeats the last column and row of each plane', () => {
    const plane = (strideBytes, ...bytes) => ({ bytes: Uint8Array.from(bytes), strideBytes });
    const planes = [plane(3, 1, 2, 0, 3, 4, 0), plane(1, 5), plane(2, 6, 0)];
    for (const [layout, expected] of [
      [{ strideBytes: 2, rows: 2 }, '1234 5 6'],
      [{ strideBytes: 2, rows: 4 }, '12343434 55 66'],
      [{ strideBytes: 4, rows: 4 }, '1222344434443444 5555 6666'],
    ]) {
      const into = new Uint8Array(bytesOf(layout));
      copyPlanes({ width: 2, height: 2, planes }, into, layout);
      assert.equal(into.join(''), expected.replaceAll(' ', ''));
    }
  });

  test('a request that does not return is given up, and its descriptor is closed only after it', async () => {
    const folder = temporaryFolder();
    const path = `${folder}/file`;
    writeFileSync(path, '');
    execFileSync('mkfifo', [`${folder}/fifo`]);
    const isOpen = () =>
      readdirSync('/proc/self/fd').some((fd) => attempt(() => readlinkSync(`/proc/self/fd/${fd}`)) === path);
    const device = closing(new M2mDevice(path, { frameMs: 20, callMs: 20 }));
    await until('the descriptor', isOpen);
    // Readers of a FIFO that has no writer hold every thread of the pool.
    const readers = Array.from({ length: 64 }, () => open(`${folder}/fifo`).then((file) => file.close()));
    try {
      await assert.rejects(device.ioctl('VIDIOC_QUERYCAP', new Struct('v4l2_capability')), /did not return/);
      void device.close();
      assert.equal(isOpen(), true);
    } finally {
      const writer = openSync(`${folder}/fifo`, 'r+');
      await Promise.all(readers);
      closeSync(writer);
    }
    await device.close();
    assert.equal(isOpen(), false);
  });
});
