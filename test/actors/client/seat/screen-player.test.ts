import assert from 'node:assert/strict';
import { Subject } from 'rxjs';
import { ScreenPlayer } from '../../../../actors/client/seat/screen-player.js';
import { DropCounter } from '../../../../actors/runtime/drop-counter.js';
import { VirtualTime } from '../../../simulator/virtual-time.js';
import { describe } from '../../../support/suite.js';

/** A player that holds each frame for half a second, to meet its sound. */
function holdingPlayer() {
  const time = new VirtualTime();
  const surroundings = { clock: time.clock(), log() {} };
  const drops = new DropCounter(surroundings);
  const incoming$ = new Subject();
  const sent = [];
  const shown = [];
  const player = new ScreenPlayer(
    { ...surroundings, drops },
    {
      dial: () => ({ incoming$, send: (request) => sent.push(request), close() {}, abort() {} }),
      feed: 'feed-1',
      codecs: ['h264'],
      downlink: { bundles$: new Subject(), viewer: () => ({ stream: 1 }), screenDelayUs: 500_000 },
      output: { leadUs: 0, backlog: 0, show: ({ number }) => shown.push(number) },
    },
  );
  incoming$.next({ type: 'ping', relayUs: surroundings.clock.nowUs() });
  const frame = (number, data, key = number === 1) => {
    const video = { data, codec: 'h264', key, number, capturedUs: surroundings.clock.nowUs() };
    incoming$.next({ type: 'bundle', bundle: { seq: number, video, audio: [] } });
  };
  return { time, player, drops, sent, shown, frame };
}

describe("frames of the host's screen that wait for their sound", (test) => {
  for (const [what, frames, bytes] of [
    ['too many', 129, 1],
    ['too large', 5, 8 << 20],
  ])
    test(`${what} are dropped and counted, and the picture goes on from the next key frame`, async () => {
      const { time, player, drops, sent, shown, frame } = holdingPlayer();
      const data = new Uint8Array(bytes);
      for (let number = 1; number <= frames + 1; number++) frame(number, data);
      assert.deepEqual(drops.totals, { 'video.queue-full': frames, 'video.no-reference': 1 });
      assert.ok(sent.some(({ keyFrame }) => keyFrame));
      frame(frames + 2, data, true);
      await time.run(0.6);
      assert.deepEqual(shown, [frames + 2]);
      player.close();
    });
});
