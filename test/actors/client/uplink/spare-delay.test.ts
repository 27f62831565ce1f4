import assert from 'node:assert/strict';
import { seatCall } from '../../../simulator/seat.js';
import { near, within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

/** Stalls that keep coming raise the delay, which is then held for 5 s. This returns 2 s after that. */
async function afterStalls(seconds) {
  const call = await seatCall();
  const { heard, network } = call.seat;
  call.seat.listen();
  await call.run(3);
  const usualMs = heard.lastSound.delayMs;
  for (let stall = 0; stall < 5; stall++) {
    network.stall(seconds);
    await call.run(1);
  }
  const calmUs = call.time.nowUs;
  await call.run(6);
  return { call, spareMs: () => heard.lastSound.delayMs - usualMs, gaps: () => heard.between(calmUs).gaps };
}

describe("spare delay in the host's sound, simulated", (test) => {
  test('it waits for a pause in the speech, and then takes no speech with it', async () => {
    const { call, spareMs, gaps } = await afterStalls(0.16);
    within(spareMs(), 100, 150);
    assert.equal(gaps(), 0);
    call.seat.sound.silent = true;
    await call.run(0.3);
    call.seat.sound.silent = false;
    await call.run(1);
    near(spareMs(), 0, 10);
    assert.equal(gaps(), 1, 'only the pause itself');
  });

  test('with no pause, a little is slewed away unheard, and much is cut', async () => {
    const little = await afterStalls(0.12);
    await little.call.run(35);
    near(little.spareMs(), 0, 10);
    assert.equal(little.gaps(), 0);

    const much = await afterStalls(0.35);
    near(much.spareMs(), 0, 10);
    assert.equal(much.gaps(), 1);
  });
});
