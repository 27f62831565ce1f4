import assert from 'node:assert/strict';
import fc from 'fast-check';
import sharp from 'sharp';
import { blueprint, bytesPerSecond } from '../../gadget/usb/blueprint.js';
import { freeController } from '../../gadget/usb/controllers.js';
import { ENTITY, ERROR, REQUEST, SELECTOR, UvcControls } from '../../gadget/usb/uvc-controls.js';
import { LazyConverter } from '../../media/picture/lazy-converter.js';
import { currentArchitecture } from '../../media/linux/abi.js';
import { seeded } from '../simulator/virtual-time.js';
import { holds, within } from '../support/checks.js';
import { decoded } from '../support/media/pictures.js';
import { describe } from '../support/suite.js';

const PLAN = {
  mode: { width: 1280, height: 720, fps: 30 },
  uac: '2',
  packetBytes: 2048,
  label: 'Farcam',
  serial: '1',
};
const written = (plan, name) =>
  blueprint(plan)
    .filter(({ write }) => write?.endsWith(`/${name}`))
    .map(({ value }) => value);

const INTERVALS = [333_333, 500_000, 666_666];
const FRAMES = [1, 2, 3].map((index) => ({
  index,
  width: 640 * index,
  height: 360 * index,
  intervals: INTERVALS,
  defaultInterval: 333_333,
  maxBytes: 1000 * index,
}));
const newControls = () =>
  new UvcControls({ formatIndex: 1, frames: FRAMES, defaultFrame: FRAMES[1], packetBytes: 2048 }, () => 2048);
const streaming = (selector, request, length = 34) => ({
  streaming: true,
  entity: 0,
  selector,
  request,
  length,
});
const control = (entity, selector, request, length = 1) => ({
  streaming: false,
  entity,
  selector,
  request,
  length,
});

function set(controls, selector, frameIndex, interval, length = 34) {
  assert.deepEqual(controls.answer(streaming(selector, REQUEST.SET_CUR, length)), { receive: length });
  const data = Buffer.alloc(length);
  data[3] = frameIndex;
  data.writeUInt32LE(interval, 4);
  controls.receive(data);
}

describe('the gadget', (test) => {
  test('its only configuration is number 1, and UAC1 replaces UAC2 by setting', () => {
    const made = (plan, pattern) =>
      blueprint(plan)
        .map(({ make }) => make)
        .filter((path) => pattern.test(path));
    assert.deepEqual(made(PLAN, /^configs/), ['configs/c.1']);
    assert.deepEqual(made(PLAN, /uac/), ['functions/uac2.0']);
    assert.deepEqual(made({ ...PLAN, uac: '1' }, /uac/), ['functions/uac1.0']);
  });

  test('the largest frame of every mode fits the bus at its highest rate', () => {
    for (const packetBytes of [1024, 2048, 3072]) {
      const plan = { ...PLAN, packetBytes };
      const rates = written(plan, 'dwMaxBitRate');
      assert.equal(rates.length, 4);
      written(plan, 'dwMaxVideoFrameBufferSize').forEach((bytes, at) =>
        within(rates[at], 8 * 30 * bytes, 8 * bytesPerSecond(packetBytes)),
      );
    }
  });

  test('a missing, unknown or busy controller is named with its fix', () => {
    const busy = { name: 'a', heldBy: 'g_ether' };
    assert.throws(() => freeController([], undefined), /dtoverlay=dwc2/);
    assert.throws(() => freeController([busy], 'b'), /one of: a/);
    assert.throws(() => freeController([busy], undefined), /modprobe -r g_ether/);
    assert.equal(freeController([busy, { name: 'b', heldBy: '' }], undefined).name, 'b');
  });

  test('a platform without known layouts is refused by name', () => {
    assert.throws(() => currentArchitecture('linux', 'riscv64'), /linux on riscv64/);
    assert.throws(() => currentArchitecture('darwin', 'arm64'), /darwin on arm64/);
  });

  test('a frame too large for the buffer is encoded again, and still decodes whole', async () => {
    const random = seeded(1);
    const size = { width: 640, height: 360 };
    const noise = Uint8Array.from({ length: 640 * 360 * 3 }, () => 255 * random());
    const data = await sharp(noise, { raw: { ...size, channels: 3 } })
      .jpeg({ quality: 98 })
      .toBuffer();
    const converter = new LazyConverter();
    const smaller = await converter.toJpeg({ format: 'mjpeg', data, capturedUs: 0 }, size, data.length >> 2);
    converter.close();
    within(smaller.length, 5000, data.length >> 2);
    assert.equal((await decoded(smaller)).width, 640);
  });
});

describe('UVC requests', (test) => {
  test('whatever a host probes for, the answer is in the descriptors and commits unchanged', () => {
    const lengths = fc.constantFrom(26, 34, 48);
    holds(
      fc.property(fc.nat(255), fc.nat(2 ** 31 - 1), lengths, (frameIndex, interval, length) => {
        const controls = newControls();
        set(controls, SELECTOR.PROBE, frameIndex, interval, length);
        assert.equal(controls.committed.frame, FRAMES[1]);
        const answer = Buffer.from(controls.answer(streaming(SELECTOR.PROBE, REQUEST.GET_CUR, length)));
        const frame = FRAMES[answer[3] - 1];
        const offered = answer.readUInt32LE(4);
        assert.ok(INTERVALS.includes(offered));
        assert.deepEqual(
          [answer.length, answer.readUInt32LE(18), answer.readUInt32LE(22)],
          [Math.min(length, 34), frame.maxBytes, 2048],
        );
        set(controls, SELECTOR.COMMIT, frame.index, offered, length);
        assert.deepEqual(controls.committed, { frame, interval: offered });
      }),
    );
  });

  test('any request at all gets a stall or an answer no longer than was asked for', () => {
    const setup = fc.record({
      streaming: fc.boolean(),
      entity: fc.nat(4),
      selector: fc.nat(4),
      length: fc.nat(70),
      request: fc.constantFrom(0, ...Object.values(REQUEST)),
    });
    holds(
      fc.property(fc.array(fc.tuple(setup, fc.uint8Array({ maxLength: 60 }))), (steps) => {
        const controls = newControls();
        for (const [request, payload] of steps) {
          const answer = controls.answer(request);
          assert.ok(answer === 'stall' || (answer.receive ?? answer.length) <= request.length);
          controls.receive(Buffer.from(payload));
          assert.ok(FRAMES.includes(controls.committed.frame));
        }
      }),
    );
  });

  test('a stall leaves its cause in the error control, once', () => {
    const controls = newControls();
    const lastError = () =>
      controls.answer(control(ENTITY.INTERFACE, SELECTOR.REQUEST_ERROR_CODE, REQUEST.GET_CUR))[0];
    assert.equal(controls.answer(control(ENTITY.CAMERA, 9, REQUEST.GET_CUR)), 'stall');
    assert.deepEqual([lastError(), lastError()], [ERROR.INVALID_CONTROL, ERROR.NONE]);
    controls.answer(control(ENTITY.PROCESSING, SELECTOR.BRIGHTNESS, REQUEST.SET_CUR, 2));
    controls.receive(Buffer.of(5, 0));
    assert.equal(lastError(), ERROR.OUT_OF_RANGE);
  });
});
