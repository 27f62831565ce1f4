import assert from 'node:assert/strict';
import { Subject } from 'rxjs';
import { Simulation } from '../../simulator/simulation.js';
import { within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

/** A compressed call in which decoding and encoding each take `stepMs`. */
async function callWith(stepMs) {
  const stalls$ = new Subject();
  class Watched extends Simulation {
    surroundings(clock) {
      return { ...super.surroundings(clock), ...(clock !== this.clientClock && { stalls$ }) };
    }
  }
  const call = new Watched();
  call.setSteps = (ms) => Object.assign(call.codecs, { decodeMs: ms, jpegMs: ms });
  call.setSteps(stepMs);
  call.client = call.startClient({ codec: 'h264' });
  call.askedFps = () => call.codecs.targets.at(-1).fps;
  /** The relay's event loop is held up for a third of the time. */
  call.stall = async (seconds) => {
    for (let turn = 0; turn < 10 * seconds; turn++) {
      stalls$.next(33_000);
      await call.run(0.1);
    }
  };
  await call.run(3);
  return call;
}

describe('a relay that is slow to convert', (test) => {
  test('with cores to spare, it shows every frame although the two steps take longer than one lasts', async () => {
    const call = await callWith(25);
    const { frames, p95SkewMs } = await call.run(2);
    within(frames, 59, 61);
    within(p95SkewMs, 0, 5);
    assert.equal(call.codecs.slices, 1);
  });

  test('where one core is too slow and others are free, slices bring back every frame', async () => {
    const call = await callWith(3);
    Object.assign(call.codecs, { decodeMs: 36, coresAreFree: true });
    await call.run(6);
    assert.deepEqual([call.codecs.slices, call.askedFps(), call.codecs.corrupt], [2, 30, 0]);
  });

  test('a slow second makes frames a little late, and leaves the sound whole', async () => {
    const call = await callWith(3);
    await call.run(2);
    call.setSteps(28);
    const slow = await call.run(1);
    call.setSteps(3);
    const after = await call.run(2);
    assert.deepEqual([slow.gaps, after.gaps], [0, 0]);
    within(slow.frames + after.frames, 89, 91);
  });

  test('a passing stall costs no frame rate, nor do lasting ones while frames are quick', async () => {
    for (const [stepMs, seconds] of [
      [25, 1],
      [5, 4],
    ]) {
      const call = await callWith(stepMs);
      await call.stall(seconds);
      await call.run(1);
      assert.ok(call.codecs.targets.every(({ fps }) => fps === 30));
    }
  });

  test('one whose event loop keeps stalling asks for few frames, until they are quick again', async () => {
    const call = await callWith(25);
    await call.stall(4);
    within(call.askedFps(), 3, 4);
    await call.run(2);
    // Slower frames must not move the delay, which would break the sound.
    call.setSteps(45);
    const { gaps, p95SkewMs } = await call.run(3);
    within(call.askedFps(), 3, 4);
    assert.deepEqual([gaps, call.codecs.slices], [0, 1]);
    within(p95SkewMs, 0, 5);
    call.setSteps(4);
    await call.run(3);
    assert.equal(call.askedFps(), 30);
  });
});
