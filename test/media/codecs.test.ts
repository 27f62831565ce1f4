import assert from 'node:assert/strict';
import fc from 'fast-check';
import sharp from 'sharp';
import { OpusWriter } from '../../actors/runtime/opus-writer.js';
import { firstThatWorks } from '../../dist/media/ffmpeg/video/hardware.js';
import { fullVideoBps, qualityFor } from '../../machines/link/quality-ladder.js';
import { decoders, encoders, hostEncoders } from '../../media/ffmpeg/codecs.js';
import { H264Encoder } from '../../media/ffmpeg/video/h264-encoder.js';
import { valuesOf } from '../../media/sound/pcm.js';
import { PlayoutBuffer } from '../../media/sound/playout-buffer.js';
import { audioEndUs } from '../../model/media.js';
import { opusDurationUs } from '../../model/opus.js';
import { webcamFrames } from '../support/media/marked-footage.js';
import { holds, near, within } from '../support/checks.js';
import { noiseSound, placeInNoise } from '../support/media/marks.js';
import { cameraJpeg, decoded } from '../support/media/pictures.js';
import { describe } from '../support/suite.js';
// The trial is a program of its own, which exists only once it is built.

const log = () => {};
const TARGET = { codec: 'h264', width: 320, height: 180, fps: 30, bitsPerSecond: 500_000 };
const left = (pcm) => Float32Array.from(valuesOf(pcm).filter((_, at) => at % 2 === 0));

describe('codecs', (test) => {
  test('each frame comes straight back through H.264, in its colours and fitted to the host', async () => {
    const encoder = encoders(log).picture();
    const decoder = decoders(log).picture();
    const keys = [];
    for (const [at, [r, g, b]] of [
      [200, 30, 30],
      [30, 200, 30],
      [10, 10, 10],
      [245, 245, 245],
    ].entries()) {
      const frame = { data: await cameraJpeg(640, 360, { r, g, b }) };
      const { data, key } = await encoder.encode(frame, { ...TARGET, bitsPerSecond: 500_000 + at }, at === 2);
      await decoder.decode('h264', data, key);
      const picture = await decoded(await decoder.toJpeg({ width: 640, height: 360 }, Infinity));
      picture.at(0.5, 0.5).forEach((value, channel) => near(value, [r, g, b][channel], 6));
      assert.equal(picture.width, 640);
      keys.push(key);
    }
    assert.deepEqual(keys, [true, false, true, false]);
  });

  test('each frame keeps its own picture while the next is prepared and decoded beside it', async () => {
    const encoder = hostEncoders(log).screen();
    const decoder = decoders(log).picture();
    const greys = [40, 200, 90, 160];
    const frames = await Promise.all(
      greys.map(async (grey) => ({ data: await cameraJpeg(320, 180, { r: grey, g: grey, b: grey }) })),
    );
    let jpeg;
    const jpegs = [];
    await encoder.prepare(frames[0], TARGET);
    for (const [at, frame] of frames.entries()) {
      const next = frames[at + 1] ?? frames[0];
      const [{ data, key }] = await Promise.all([
        encoder.encode(frame, TARGET, false),
        encoder.prepare(next, TARGET),
      ]);
      await decoder.decode('h264', data, key);
      await jpeg;
      jpegs.push((jpeg = decoder.toJpeg(TARGET, Infinity)));
    }
    for (const [at, grey] of greys.entries()) near((await decoded(await jpegs[at])).at(0.5, 0.5)[1], grey, 6);
  });

  test('slices can begin in mid-stream, and change no pixel', async () => {
    // At this size the encoder makes two slices.
    const target = { ...TARGET, width: 1920, height: 1080 };
    const encoder = encoders(log).picture();
    const whole = decoders(log).picture();
    const sliced = decoders(log).picture();
    const [jpeg] = await webcamFrames(640, 360);
    for (const wantsKey of [true, false, true]) {
      const { data, key } = await encoder.encode({ data: jpeg }, target, wantsKey);
      const pixelsBy = async (decoder) => {
        await decoder.decode('h264', data, key);
        return sharp(await decoder.toJpeg(target, Infinity))
          .raw()
          .toBuffer();
      };
      assert.ok((await pixelsBy(whole)).equals(await pixelsBy(sliced)));
      sliced.sliced = true;
    }
  });

  test('a frame that is cut short, or is not H.264, is refused and the next key frame is shown', async () => {
    const encoder = encoders(log).picture();
    const decoder = decoders(log).picture();
    const { data } = await encoder.encode({ data: await cameraJpeg(320, 180) }, TARGET, true);
    for (const bad of [data.subarray(0, data.length - 20), Buffer.alloc(500, 7), new Uint8Array(0)])
      await assert.rejects(decoder.decode('h264', bad, true));
    await decoder.decode('h264', data, true);
    assert.equal((await decoded(await decoder.toJpeg(TARGET, Infinity))).height, 180);
  });

  test('a codec is chosen only if it passes its trial, and one that fails later gives way to software', async () => {
    assert.equal(await firstThatWorks('encoder', ['absent', 'mjpeg', 'libx264']), 'libx264');
    assert.equal(await firstThatWorks('decoder', ['vp8', 'h264']), 'h264');
    const hardware = { name: 'absent', giveUp: () => (hardware.name = undefined) };
    const encoder = new H264Encoder(hardware);
    const frame = { data: await cameraJpeg(320, 180) };
    await assert.rejects(encoder.encode(frame, TARGET, true));
    assert.equal((await encoder.encode(frame, TARGET, false)).key, true);
  });

  test('Opus packets are stamped for the sound that they decode to, and PCM takes over where they end', () => {
    const property = fc.property(
      fc.constantFrom([encoders, 480], [hostEncoders, 960]),
      fc.array(fc.integer({ min: 100, max: 960 }), { minLength: 80, maxLength: 90 }),
      ([codecs, packetSamples], lengths) => {
        const packets = [];
        const decoder = decoders(log).sound();
        const writer = new OpusWriter(codecs(log), (packet) => packets.push(packet));
        let first = 0;
        for (const samples of lengths) {
          writer.write({ data: noiseSound(first, samples), capturedUs: first / 0.048, enqueuedUs: 0 });
          first += samples;
        }
        const heard = left(Buffer.concat(packets.map(({ data }) => decoder.decode(data))));
        const stamped = Math.round(packets[5].capturedUs * 0.048);
        near(placeInNoise(heard, 5 * packetSamples, stamped), stamped, 3, 'the place of the sixth packet');
        const rest = writer.close();
        near(rest.capturedUs, audioEndUs(packets.at(-1)), 2);
        near(audioEndUs(rest), first / 0.048, 2);
        decoder.close();
      },
    );
    holds(property, 10);
  });

  test('the length of an Opus packet is read from any bytes', () => {
    assert.deepEqual(
      [[], [0xf4], [0xfc], [0x0b, 3], [0xff, 63]].map((bytes) => opusDurationUs(Uint8Array.from(bytes))),
      [0, 10_000, 20_000, 60_000, 0],
    );
    holds(fc.property(fc.uint8Array(), (bytes) => within(opusDurationUs(bytes), 0, 120_000)));
  });

  test('a gap in compressed speech is filled with its pitch, fading to silence without a click', () => {
    const voice = (at) => 8000 * Math.sin((2 * Math.PI * at) / 300);
    const buffer = new PlayoutBuffer(480, () => {});
    const data = new Uint8Array(Int16Array.from({ length: 2 * 4700 }, (_, at) => voice(at >> 1)).buffer);
    buffer.push({ data, dueUs: 0, capturedUs: 0, codec: 'opus' });
    const blocks = Array.from({ length: 18 }, (_, at) =>
      at === 0 ? buffer.start(0) : buffer.continuous ? buffer.play(1) : buffer.silence(),
    );
    const heard = left(Buffer.concat(blocks.map((block) => block.data)));
    for (let at = 4700; at < heard.length; at++)
      near(heard[at], voice(at) * Math.max(0, 1 - (at - 4700) / 2880), 30, `sample ${at}`);
  });

  test('more bits never buy fewer pixels a second, and the rate is never overspent', () => {
    const mode = { width: 1280, height: 720, fps: 30 };
    const rate = fc.integer({ min: 15_000, max: 2 * fullVideoBps('h264', mode) });
    holds(
      fc.property(rate, rate, (a, b) => {
        const [less, more] = [Math.min(a, b), Math.max(a, b)].map((bps) =>
          qualityFor('h264', mode, 30, bps, bps),
        );
        assert.ok(less.width <= more.width && less.fps <= more.fps && less.bitsPerSecond <= Math.min(a, b));
      }),
    );
  });
});
