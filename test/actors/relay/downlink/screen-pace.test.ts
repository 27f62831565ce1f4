import assert from 'node:assert/strict';
import { Subject } from 'rxjs';
import { ScreenSender } from '../../../../actors/relay/downlink/screen-sender.js';
import { Codecs } from '../../../simulator/codecs.js';
import { VirtualTime } from '../../../simulator/virtual-time.js';
import { within } from '../../../support/checks.js';
import { numbered } from '../../../support/media/signal.js';
import { describe } from '../../../support/suite.js';
import { Mosaic } from '../../../../media/jpeg/mosaic.js';

const MODE = { width: 320, height: 180, fps: 30 };
const PICTURES = Array.from({ length: 97 }, (_, at) =>
  new Mosaic(MODE).fill([20 + 2 * at, 128, 128]).toJpeg(),
);

/** A screen whose two steps each take `stepMs`, on a relay whose event loop loses the share `stalled` of its time. */
async function screenWith(stepMs, stalled = 0, inHardware = false) {
  const time = new VirtualTime();
  const clock = time.clock();
  const codecs = Object.assign(new Codecs(time), { screenMs: { prepare: stepMs, encode: stepMs } });
  const encoder = { ...(await codecs.hostEncoders()).screen(), inHardware };
  const screen = { stalled, codecs, encoder, moving: true, besideCamera: true, sent: [] };
  const stalls$ = new Subject();
  const outlet = {
    lane: { budget: { videoBps: Infinity } },
    hasRoom: () => true,
    send: ({ video }) => screen.sent.push(video),
  };
  const env = (screen.env = { clock, log: assert.fail, stalls$ });
  const sender = new ScreenSender(env, outlet, {
    mode: MODE,
    encoder,
    drop() {},
    besideCamera: () => screen.besideCamera,
  });
  let frames = 0;
  let picture = 0;
  /** Returns how many frames a second were sent. */
  screen.run = async (seconds) => {
    const before = screen.sent.length;
    for (let ms = 0; ms < 1000 * seconds; ms++) {
      if (time.nowUs >= (frames * 1e6) / 30) {
        picture += Number(screen.moving);
        sender.take({
          data: numbered(PICTURES[picture % PICTURES.length], frames++),
          capturedUs: clock.nowUs(),
        });
      }
      if (ms % 100 === 99 && screen.stalled > 0) stalls$.next(100_000 * screen.stalled);
      await time.run(0.001);
    }
    return (screen.sent.length - before) / seconds;
  };
  /** Changes a still screen once, and returns how many frames that took. */
  screen.change = async (size) => {
    codecs.screenChange = size;
    picture++;
    return Math.round(4 * (await screen.run(4)));
  };
  screen.status = () => sender.status();
  await screen.run(1);
  return screen;
}

describe("the pace of the host's screen", (test) => {
  test('one frame is decoded while the last is encoded, and they leave in order', async () => {
    const screen = await screenWith(28);
    within(await screen.run(2), 29, 31);
    const stamps = screen.sent.map(({ capturedUs }) => capturedUs);
    assert.deepEqual(
      stamps,
      stamps.toSorted((a, b) => a - b),
    );
  });

  test('no frame changes under a slow encoder, even after one that could not be decoded', async () => {
    const screen = await screenWith(0);
    const { prepare, encode } = screen.encoder;
    const intact = [];
    let prepared = 0;
    screen.codecs.screenMs.encode = 100;
    screen.env.log = () => {};
    screen.encoder.prepare = (frame) => (prepared++ % 3 ? prepare(frame) : Promise.reject(new Error()));
    screen.encoder.encode = async (frame, ...rest) => {
      const before = Buffer.from(frame.data);
      const coded = await encode(frame, ...rest);
      intact.push(before.equals(frame.data));
      return coded;
    };
    await screen.run(2);
    within(intact.length, 10, 21);
    assert.ok(intact.every(Boolean));
  });

  test('frames are split only where one core is too slow and the relay is not short of CPU', async () => {
    for (const [stepMs, stalled, sliced] of [
      [28, 0, false],
      [45, 0, true],
      [45, 0.15, false],
    ]) {
      const screen = await screenWith(stepMs, stalled);
      await screen.run(4);
      assert.equal(screen.encoder.sliced, sliced);
    }
  });

  test('a relay that is short of CPU works on it for a fifth of the time, until it has been calm', async () => {
    const screen = await screenWith(25, 0.15);
    await screen.run(0.5);
    within(await screen.run(3), 3, 4.5);
    assert.equal(screen.status().pace, 'starved');
    screen.stalled = 0;
    await screen.run(6);
    within(await screen.run(1), 29, 31);
  });

  test('with no camera to decode, it yields only to severe stalls', async () => {
    const screen = await screenWith(25);
    Object.assign(screen, { besideCamera: false, stalled: 0.15 });
    await screen.run(3);
    within(await screen.run(1), 29, 31);
    screen.stalled = 0.4;
    await screen.run(2.5);
    within(await screen.run(2), 3, 4.5);
  });

  test('a slow encoder on a calm relay is sent all the frames that it can take', async () => {
    const screen = await screenWith(50);
    await screen.run(1);
    within(await screen.run(2), 19, 21);
  });

  test('a relay that is short of CPU still sends the last change, and sharpens it', async () => {
    const screen = await screenWith(25, 0.4);
    await screen.run(1);
    screen.moving = false;
    await screen.run(6);
    assert.equal(screen.status().state, 'still');
    assert.equal(await screen.run(1), 0);
  });

  test('a small change to a sharp screen is sent once and a large one is sharpened, however slow the encoder', async () => {
    for (const stepMs of [5, 120]) {
      const screen = await screenWith(stepMs);
      screen.moving = false;
      await screen.run(4);
      assert.equal(await screen.change(0.1), 1);
      within(await screen.change(0.9), 4, 15);
      assert.equal(await screen.change(0.1), 1);
    }
  });

  test('a small change to a screen that is not sharp yet leaves it to be sharpened', async () => {
    const screen = await screenWith(5);
    screen.codecs.screenChange = 0.1;
    await screen.run(0.2);
    screen.moving = false;
    await screen.run(1);
    assert.deepEqual([screen.codecs.screens.at(-1).repeat, screen.status().state], [true, 'still']);
  });

  test('waiting for a hardware encoder does not count as work', async () => {
    const screen = await screenWith(15, 0.15, true);
    within(await screen.run(2), 29, 31);
  });
});
