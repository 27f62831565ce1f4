import assert from 'node:assert/strict';
import fc from 'fast-check';
import { AudioStamper } from '../../../machines/runtime/audio-stamper.js';
import { Resampler } from '../../../media/ffmpeg/sound/resampler.js';
import { SampleClock } from '../../../media/ffmpeg/sound/sample-clock.js';
import { amplify, bytesOf, valuesOf } from '../../../media/sound/pcm.js';
import { PlayoutBuffer } from '../../../media/sound/playout-buffer.js';
import { BoundedQueue } from '../../../model/basics/bounded-queue.js';
import { holds, near, within } from '../../support/checks.js';
import { toneOf } from '../../support/media/ffmpeg.js';
import { describe } from '../../support/suite.js';

const stereo = (samples, valueAt) =>
  bytesOf(Int16Array.from({ length: 2 * samples }, (_, at) => Math.round(valueAt(at >> 1))));
const left = (blocks) => blocks.flatMap(({ data }) => [...valuesOf(data)].filter((_, at) => at % 2 === 0));
const steepest = (values) => Math.max(...values.slice(1).map((value, at) => Math.abs(value - values[at])));

describe('sound', (test) => {
  test('after its fade-in, a run plays bit for bit however it was cut into packets', () =>
    holds(
      fc.property(fc.array(fc.integer({ min: 1, max: 960 }), { minLength: 3 }), (sizes) => {
        const buffer = new PlayoutBuffer(240, assert.fail);
        const valueAt = (position) => ((position * 7919) % 60_001) - 30_000;
        let total = 0;
        for (const size of sizes) {
          buffer.push({
            data: stereo(size, (at) => valueAt(total + at)),
            dueUs: total / 0.048,
            capturedUs: 0,
          });
          total += size;
        }
        const blocks = [buffer.start(0)];
        while (buffer.continuous) blocks.push(buffer.play(1));
        return left(blocks)
          .slice(0, total)
          .every((value, at) => at < 96 || value === valueAt(at));
      }),
    ));

  test('resampling a 10 kHz tone by 0.5% adds less than -60 dB of error', () => {
    const wave = (position) => 20_000 * Math.sin((2 * Math.PI * 10_000 * position) / 48_000);
    const buffer = new PlayoutBuffer(240, assert.fail);
    buffer.push({ data: stereo(9600, wave), dueUs: 0, capturedUs: 0 });
    buffer.start(0);
    const played = left(Array.from({ length: 30 }, () => buffer.play(1.005)));
    const error =
      played.reduce((sum, value, at) => sum + (value - wave(240 + at * 1.005)) ** 2, 0) / played.length;
    within(10 * Math.log10(error / (20_000 ** 2 / 2)), -Infinity, -60, 'the error in dB');
  });

  test('no order of gaps, skips and flushes makes a click', () => {
    const step = fc.oneof(
      fc.record({
        push: fc.integer({ min: 1, max: 960 }),
        jumpUs: fc.constantFrom(0, 0, 0, 50_000, -20_000),
      }),
      fc.record({
        skipUs: fc.integer({ min: -4999, max: 30_000 }),
        speed: fc.constantFrom(1, 1.005, 0.996, undefined),
      }),
      fc.constant('flush'),
    );
    holds(
      fc.property(fc.array(step, { minLength: 10, maxLength: 60 }), (steps) => {
        const buffer = new PlayoutBuffer(240, () => {});
        const blocks = [buffer.silence()];
        let dueUs = 0;
        for (const { push, jumpUs, skipUs, speed } of steps) {
          if (push) {
            buffer.push({ data: stereo(push, () => 10_000), dueUs: (dueUs += jumpUs), capturedUs: 0 });
            dueUs += push / 0.048;
          } else if (skipUs === undefined) buffer.flush();
          else if (buffer.dueUs === undefined) blocks.push(buffer.silence());
          else blocks.push(speed && buffer.continuous ? buffer.play(speed) : buffer.start(skipUs));
        }
        within(steepest([0, ...left(blocks)]), 0, 2000, 'the largest step');
      }),
      400,
    );
  });

  test('the playout buffer is bounded, and lets the oldest sound go', () => {
    const drops = [];
    const buffer = new PlayoutBuffer(240, (reason) => drops.push(reason));
    for (let second = 0; second < 8; second++)
      buffer.push({ data: new Uint8Array(192_000), dueUs: second * 1e6, capturedUs: 0 });
    assert.deepEqual([drops, buffer.dueUs], [['queue-full', 'queue-full', 'queue-full'], 3e6]);
  });

  test('gain clips instead of wrapping, at any alignment', () => {
    const odd = Buffer.concat([Buffer.of(0), bytesOf(Int16Array.of(20_000, -20_000, 100, 0))]).subarray(1);
    assert.deepEqual([...valuesOf(amplify(odd, 3.25))], [32_767, -32_768, 325, 0]);
  });

  for (const rate of [8000, 16_000, 24_000, 44_100]) {
    test(`a microphone at ${rate} Hz keeps its pitch and its time`, () => {
      const resampler = new Resampler(rate);
      const size = rate / 100;
      const pieces = Array.from({ length: 50 }, (_, packet) =>
        resampler.convert({
          data: stereo(size, (at) =>
            packet < 10 ? 0 : 10_000 * Math.cos((2 * Math.PI * 1000 * (packet * size + at)) / rate),
          ),
          capturedUs: packet * 10_000,
        }),
      );
      resampler.close();
      near(toneOf(left(pieces)).hz, 1000, 2);
      const loud = (piece) => left([piece]).findIndex((value) => value > 5000);
      const first = pieces.find((piece) => loud(piece) >= 0);
      near(first.capturedUs + loud(first) / 0.048, 100_000, 200);
    });
  }

  test('stamps rise and stay near the truth under delivery jitter and drift', () =>
    holds(
      fc.property(
        fc.integer({ min: -500, max: 500 }),
        fc.array(fc.nat(15_000), { minLength: 1 }),
        (ppm, lateUs) => {
          const stamper = new AudioStamper();
          let lastUs = -Infinity;
          for (let packet = 0; packet < 3000; packet++) {
            const trueUs = packet * 10_000 * (1 + ppm / 1e6);
            const { capturedUs, corrected } = stamper.stamp(
              trueUs + (packet % 20 ? lateUs[packet % lateUs.length] : 0),
              10_000,
            );
            assert.ok(capturedUs > lastUs && !corrected && Math.abs(capturedUs - trueUs) < 2000);
            lastUs = capturedUs;
          }
        },
      ),
      50,
    ));

  test("a file's stamps that swing back are ignored, and its gaps are kept", () => {
    const clock = new SampleClock();
    const stamps = [-4e6, -3e6, 20_000, -2e6, 500_000].map((storedUs) => clock.stamp(storedUs, 10_000));
    assert.deepEqual(stamps, [0, 10_000, 20_000, 30_000, 500_000]);
  });

  test('a bounded queue keeps its limits and order, and counts all that it drops', () =>
    holds(
      fc.property(fc.array(fc.tuple(fc.nat(60), fc.nat(300))), (pushes) => {
        let dropped = 0;
        let nowUs = 0;
        const queue = new BoundedQueue({ count: 5, bytes: 100, ageUs: 500 }, () => dropped++);
        pushes.forEach(([bytes, waitUs], id) =>
          queue.push({ id, data: new Uint8Array(bytes), capturedUs: (nowUs += waitUs) }, nowUs),
        );
        const kept = queue.takeAll();
        assert.deepEqual(
          kept.map(({ id }) => id),
          [...pushes.keys()].slice(dropped),
        );
        assert.ok(kept.length <= 5 && kept.every(({ capturedUs }) => nowUs - capturedUs <= 500));
        assert.ok(kept.reduce((sum, { data }) => sum + data.length, 0) <= 100);
      }),
    ));
});
