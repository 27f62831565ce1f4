import assert from 'node:assert/strict';
import { tryOpusEncoder, tryVideoEncoder } from '../../../web/call/encode/encoder-trials.js';
import { LockstepEncoder } from '../../../web/call/encode/lockstep-encoder.js';
import { VirtualTime } from '../../simulator/virtual-time.js';
import { describe } from '../../support/suite.js';

const CONFIG = { codec: 'vp8', width: 32, height: 18, bitrate: 1e6 };

const chunkOf = (byte, key) => ({
  type: key ? 'key' : 'delta',
  byteLength: 1,
  copyTo: (bytes) => bytes.set([byte]),
});

/** WebCodecs on a virtual clock. A chunk's one byte is its frame's `id`. `habits` may be changed as it runs. */
function webCodecs(habits = {}) {
  const time = new VirtualTime();
  const clock = time.clock();
  const encoders = [];
  globalThis.VideoFrame = globalThis.AudioData = class {
    close() {}
  };
  globalThis.VideoEncoder = globalThis.AudioEncoder = class {
    static isConfigSupported = async () => ({ supported: true });
    bitrates = [];
    inside = [];
    readyUs = clock.nowUs() + 1000 * (habits.startMs ?? 0);

    constructor(callbacks) {
      encoders.push(Object.assign(this, callbacks));
    }
    configure({ bitrate }) {
      this.keyNext = !this.state || habits.restartsForRate;
      this.state = 'configured';
      this.bitrates.push(bitrate);
    }
    afterWork(callback, ms) {
      this.readyUs = Math.max(this.readyUs, clock.nowUs()) + 1000 * ms;
      time.at(this.readyUs, () => this.state !== 'closed' && callback());
    }
    release(keep) {
      for (const chunk of this.inside.splice(0, this.inside.length - keep))
        this.afterWork(() => this.output(chunk), habits.frameMs ?? 10);
    }
    encode({ id = habits.byte }, { keyFrame = false } = {}) {
      if (habits.broken) return this.afterWork(() => (this.close(), this.error(new Error('Broken.'))), 1);
      if (!habits.mute) this.inside.push(chunkOf(id, keyFrame || this.keyNext));
      this.keyNext = false;
      this.release(habits.holds ?? 0);
    }
    async flush() {
      if (this.state === 'closed') throw new Error('Closed.');
      this.release(0);
      await new Promise((resolve) => habits.hangs || this.afterWork(resolve, 0));
    }
    close() {
      this.state = 'closed';
    }
  };
  /** Lets time pass until the promise has settled. A rejection's error is returned too. */
  async function settled(promise) {
    let outcome;
    promise.then(
      (value) => (outcome = value),
      (error) => (outcome = error),
    );
    while (outcome === undefined && time.nowUs < 1e8) await time.run(0.01);
    return outcome;
  }
  const encoder = new LockstepEncoder(clock);
  /** The id that came out, or undefined. */
  const encode = async (id, change) =>
    (await settled(encoder.encode({ id }, { ...CONFIG, ...change }, false))).data?.[0];
  return { time, clock, encoders, settled, encoder, encode };
}

describe("the trial of a browser's encoder", (test) => {
  for (const [what, habits, verdict] of [
    ['answers each frame', {}, 'works'],
    ['takes three seconds to start', { startMs: 3000 }, 'works'],
    ['is slowed down by a busy computer', { frameMs: 900 }, 'works'],
    ['holds 41 frames, as in Firefox', { holds: 41, frameMs: 70 }, 'late'],
    ['holds one frame', { holds: 1 }, 'late'],
    ['is said to be supported, and then fails', { broken: true }, 'fails'],
    ['gives nothing even when flushed', { mute: true }, 'fails'],
    ['never ends its flush', { mute: true, hangs: true }, 'fails'],
  ]) {
    test(`one that ${what}: ${verdict}`, async () => {
      const { clock, settled, encoders } = webCodecs(habits);
      assert.equal(await settled(tryVideoEncoder(clock, CONFIG)), verdict);
      assert.deepEqual(
        encoders.map(({ state }) => state),
        ['closed'],
      );
    });
  }

  test('Opus must come in packets of the length that was asked for', async () => {
    // The first byte of a packet of 10 ms, and of one of 20.
    for (const [byte, verdict] of [
      [0xf4, 'works'],
      [0xfc, 'fails'],
    ]) {
      const { clock, settled } = webCodecs({ byte });
      assert.equal(await settled(tryOpusEncoder(clock, {})), verdict);
    }
  });
});

describe("a browser's encoder in a call", (test) => {
  test('one that holds frames back, or keeps failing, is given up within four seconds', async () => {
    for (const habits of [{ holds: 41 }, { holds: 1 }, { broken: true }]) {
      const { time, encoder, encode } = webCodecs(habits);
      for (const id of [1, 2, 3]) assert.deepEqual([encoder.useless, await encode(id)], [false, undefined]);
      assert.ok(encoder.useless && time.nowUs < 4e6);
    }
  });

  test('one that takes over a second to start is not restarted for ever', async () => {
    const { encoder, encode } = webCodecs({ startMs: 1500 });
    const ids = [await encode(1), await encode(2), await encode(3), await encode(4)];
    assert.deepEqual([ids, encoder.useless], [[undefined, undefined, 3, 4], false]);
  });

  test("a busy computer does not cost it its place, and a late answer is never the next frame's", async () => {
    const habits = {};
    const { encoder, encode } = webCodecs(habits);
    assert.equal(await encode(1), 1);
    habits.frameMs = 2500;
    for (const id of [2, 3, 4, 5]) assert.equal(await encode(id), undefined);
    assert.equal(encoder.useless, false);
    habits.frameMs = 10;
    assert.equal(await encode(6), 6);
  });

  test('small changes of bit rate are put off only where each costs a key frame', async () => {
    const asked = [1000, 1050, 1100, 1000, 700, 800, 1000];
    for (const [restartsForRate, set] of [
      [false, [...asked, 1010]],
      [true, [1000, 1050, 700, 1000, 1010]],
    ]) {
      const { time, encoders, encode } = webCodecs({ restartsForRate });
      for (const bitrate of asked) await encode(1, { bitrate });
      await time.run(11);
      await encode(1, { bitrate: 1010 });
      assert.deepEqual(encoders[0].bitrates, set);
    }
  });
});
