import assert from 'node:assert/strict';
import { Recordings } from '../../../../dist/actors/relay/recording/recordings.js';
import { VirtualTime } from '../../../simulator/virtual-time.js';
import { near } from '../../../support/checks.js';
import { packetsOf } from '../../../support/media/ffmpeg.js';
import { cameraJpeg } from '../../../support/media/pictures.js';
import { describe, temporaryFolder } from '../../../support/suite.js';

const MODE = { width: 16, height: 16, fps: 1 };
const SILENCE = new Uint8Array(3840);

async function recording(request = {}) {
  const time = new VirtualTime();
  const clock = time.clock();
  const jpeg = await cameraJpeg(16, 16);
  const options = { folder: temporaryFolder(), maxPendingSidecars: 1, mode: () => MODE };
  const recordings = new Recordings({ clock, log: assert.fail }, { ...options, feedMode: () => MODE });
  const { path } = await recordings.handlers['record-start'](request, 'inspector');
  return {
    recordings,
    /** Each second, the sinks are handed a frame and a little sound. */
    async pass(seconds, { inCall = false, live = undefined } = {}) {
      for (let second = 0; second < seconds; second++) {
        recordings.followCall(inCall);
        recordings.take('video', { data: jpeg, atUs: clock.nowUs(), live });
        recordings.take('audio', { data: SILENCE, atUs: clock.nowUs(), live });
        await time.run(1);
      }
    },
    async assertLength(seconds) {
      await recordings.close();
      for (const stream of ['v', 'a']) {
        const packets = await packetsOf(path, stream);
        assert.equal(packets.length, seconds);
        near(packets.at(-1).atMs, 1000 * (seconds - 1), 1);
      }
    },
  };
}

describe('a recording with no call', (test) => {
  test('leaves out all but the first minute from both tracks, and goes on with the next call', async () => {
    const { recordings, pass, assertLength } = await recording();
    await pass(3600);
    assert.deepEqual([recordings.current.idle, recordings.current.paused], [true, false]);
    await pass(100, { inCall: true });
    assert.equal(recordings.current.idle, false);
    await pass(3600);
    await assertLength(61 + 100 + 60);
  });

  test('misses no media that comes before the news of its call', async () => {
    const { pass, assertLength } = await recording();
    await pass(100);
    await pass(5, { live: { capturedUs: 0, dueUs: 0 } });
    await assertLength(61 + 5);
  });

  test('that was paused stays so when a call begins', async () => {
    const { recordings, pass, assertLength } = await recording();
    await pass(100);
    await recordings.handlers['record-pause']({});
    await pass(10, { inCall: true, live: { capturedUs: 0, dueUs: 0 } });
    assert.equal(recordings.current.paused, true);
    await assertLength(61);
  });

  test("goes on if it holds the host's screen", async () => {
    const { pass, assertLength } = await recording({ feed: '1' });
    await pass(100);
    await assertLength(100);
  });
});
