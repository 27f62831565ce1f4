import assert from 'node:assert/strict';
import { SpeakerFill } from '../../../web/call/host/speaker-fill.js';
import { describe } from '../../support/suite.js';

/** A page whose thread pauses for `pauseMs` once a second. Each run returns how often the sound ran dry. */
function page() {
  const fill = new SpeakerFill();
  let nowUs = 0;
  function run(seconds, pauseMs) {
    let breaks = 0;
    for (let turn = 1; turn <= 100 * seconds; turn++) {
      const pauseUs = 1000 * (turn % 100 === 0 ? pauseMs : 10);
      const ranDry = pauseUs + 25_000 > fill.us;
      breaks += Number(ranDry);
      fill.note((nowUs += pauseUs), ranDry);
    }
    return breaks;
  }
  return { fill, run };
}

describe("how far ahead the page's sound is scheduled", (test) => {
  test('pauses that keep coming break the sound once, and calm brings the delay back', () => {
    const { fill, run } = page();
    assert.deepEqual([run(10, 10), fill.us], [0, 50_000]);
    assert.deepEqual([run(120, 70), fill.us], [1, 110_000]);
    assert.deepEqual([run(60, 10), fill.us], [0, 50_000]);
  });

  test('a long stall adds no delay', () => {
    const { fill, run } = page();
    assert.deepEqual([run(1, 800), fill.us], [1, 50_000]);
  });
});
