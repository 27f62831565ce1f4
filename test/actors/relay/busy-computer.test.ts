import assert from 'node:assert/strict';
import { Subject } from 'rxjs';
import { mediaBytes } from '../../../model/media.js';
import { stallsOf } from '../../../model/stalls.js';
import { Simulation } from '../../simulator/simulation.js';
import { VirtualTime } from '../../simulator/virtual-time.js';
import { within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

/** A call whose messages are held up while either end is stopped. Unless `noticed`, that end's timers stay on time. */
async function busyCall({ noticed = true, codec = 'mjpeg' } = {}) {
  const stalls = { client: new Subject(), relay: new Subject() };
  class Busy extends Simulation {
    surroundings(clock) {
      return {
        ...super.surroundings(clock),
        stalls$: stalls[clock === this.clientClock ? 'client' : 'relay'],
      };
    }
  }
  const call = new Busy();
  call.client = call.startClient({ codec });
  /** Stops an end for 160 ms in every 200. */
  call.holdUp = async (end, seconds) => {
    for (let turn = 0; turn < 5 * seconds; turn++) {
      call.network.stall(0.16);
      await call.run(0.159);
      if (noticed) stalls[end].next(150_000);
      await call.run(0.041);
    }
  };
  /** An end that is always a little behind. */
  call.lag = async (end, seconds) => {
    for (let turn = 0; turn < 10 * seconds; turn++) {
      if (noticed) stalls[end].next(20_000);
      await call.run(0.1);
    }
  };
  call.short = () => [call.client, call.relay].map((each) => each.status().short_of_cpu);
  await call.run(4);
  return call;
}

/** In bits a second, over a second in which the relay lags. */
async function rateOf(call) {
  call.network.sent = [];
  await call.lag('relay', 1);
  return 8 * call.network.sent.reduce((sum, { bundle }) => sum + (bundle ? mediaBytes(bundle) : 0), 0);
}

describe('a busy computer, simulated', (test) => {
  for (const end of ['relay', 'client'])
    test(`both ends name a ${end} that is short of CPU, and three seconds later the delay is as it was`, async () => {
      const call = await busyCall();
      const before = await call.run(2);
      await call.holdUp(end, 4);
      assert.deepEqual(call.short(), [[end], [end]]);
      await call.run(3);
      assert.deepEqual(call.short(), [[], []]);
      const { p95DelayMs, gaps, frames } = await call.run(5);
      within(p95DelayMs, 0, before.p95DelayMs + 10);
      within(frames, 149, 151);
      assert.equal(gaps, 0);
    });

  test('the cut waits for a pause in the speech, and then takes no speech with it', async () => {
    const call = await busyCall();
    const before = await call.run(2);
    await call.holdUp('relay', 4);
    await call.run(1.8);
    const fromUs = call.time.nowUs;
    within(call.judge.lastSound.delayMs, 150, 260);
    call.microphone.silent = true;
    await call.run(0.3);
    call.microphone.silent = false;
    await call.run(2);
    assert.match(call.entered('epoch-clock', /reanchored/).at(-1).reason, /in a pause of the speech/);
    assert.equal(call.judge.between(fromUs).gaps, 1, 'only the pause itself');
    within((await call.run(2)).p95DelayMs, 0, before.p95DelayMs + 10);
  });

  test('the same stalls on the link keep their delay', async () => {
    const call = await busyCall({ noticed: false });
    await call.holdUp('relay', 4);
    await call.run(3);
    within((await call.run(2)).p95DelayMs, 180, 260);
  });

  test('a shortage that keeps coming keeps its delay, so that the sound stays whole', async () => {
    const call = await busyCall();
    for (let shortage = 0; shortage < 5; shortage++) {
      await call.holdUp('relay', 1);
      await call.run(4);
    }
    assert.equal(
      call.entered('epoch-clock', /reanchored/).filter(({ reason }) => /cut/.test(reason)).length,
      1,
    );
    const fromUs = call.time.nowUs;
    await call.holdUp('relay', 1);
    await call.run(4);
    assert.equal(call.judge.between(fromUs).gaps, 0);
  });

  for (const [title, share, noticed, codec] of [
    ['a busy end that carries half the call stays in passthrough', 0.5, true, 'mjpeg'],
    ['a link that carries half of it is narrow', 0.5, false, 'h264'],
    ['a link that carries a tenth is narrow on a busy computer too', 0.1, true, 'h264'],
  ])
    test(title, async () => {
      const call = await busyCall({ noticed, codec: 'auto' });
      call.network.bitsPerSecond = share * (await rateOf(call));
      await call.lag('relay', 6);
      assert.equal(call.client.status().video_codec, codec);
    });

  test('a hiccup that no timer has noticed is not taken for a narrow link', async () => {
    const call = await busyCall({ noticed: false, codec: 'auto' });
    const bitsPerSecond = await rateOf(call);
    for (let hiccup = 0; hiccup < 5; hiccup++) {
      // What is sent meanwhile takes 0.75 s to cross.
      call.network.bitsPerSecond = 0.4 * bitsPerSecond;
      await call.run(0.3);
      call.network.bitsPerSecond = Infinity;
      await call.run(2.05);
    }
    assert.deepEqual(call.entered('uplink', /rate\.compressed/), []);
  });

  test('a timer that fires late is a stall, and one on time is none', async () => {
    const time = new VirtualTime();
    const clock = time.clock();
    const seen = [];
    const watching = stallsOf(clock).subscribe((us) => seen.push(us));
    await time.run(1);
    clock.originUs += 160_000;
    await time.run(1);
    watching.unsubscribe();
    clock.originUs += 160_000;
    await time.run(1);
    assert.deepEqual(
      seen.map((us) => Math.round(us / 1000)),
      [160],
    );
  });
});
