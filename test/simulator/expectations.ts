import assert from 'node:assert/strict';
import { within } from '../support/checks.js';

/** Runs on, and expects every frame, unbroken sound, lip sync and a fresh picture throughout. */
export async function expectHealthy(simulation, seconds = 3, maxDelayMs = 150) {
  const figures = await simulation.run(seconds);
  const shown = JSON.stringify(figures);
  within(
    figures.frames,
    0.9 * seconds * Math.min(simulation.camera.fps, simulation.mode.fps),
    Infinity,
    shown,
  );
  assert.deepEqual([figures.missing, figures.gaps], [0, 0], shown);
  within(figures.maxSkewMs, 0, 10, `skew in ${shown}`);
  within(figures.maxDelayMs, 0, maxDelayMs, `delay in ${shown}`);
  assert.equal(simulation.judge.disordered, 0);
  return figures;
}

/** Runs on, and expects unbroken sound that is still playing at the end. */
export async function expectSpeech(simulation, seconds) {
  const figures = await simulation.run(seconds);
  assert.equal(figures.gaps, 0);
  within(simulation.time.nowUs - simulation.judge.lastSound.atUs, -50_000, 30_000, 'time since sound');
  return figures;
}
