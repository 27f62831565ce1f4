import assert from 'node:assert/strict';
import { SpeedStore } from '../../../config/stores/speed-store.js';
import { runFarcam } from '../../support/processes.js';
import { describe, temporaryFolder } from '../../support/suite.js';

describe('farcam doctor --speed', (test) => {
  test('it measures every step, judges the mode that is set and those of the gadget, and keeps the result', async () => {
    const folder = temporaryFolder();
    const { code, stdout, stderr } = await runFarcam([
      'doctor',
      '--speed',
      '--json',
      '--state-dir',
      folder,
      '--mode',
      '4096x4096@120',
    ]);
    const { costs, modes, advice } = JSON.parse(stdout);
    assert.equal(modes.length, 13);
    const [{ mode, passthrough, compressed }] = modes;
    assert.equal(code, passthrough.holds ? 0 : 1, stderr);
    // Two thousand million pixels a second are beyond any one core.
    assert.deepEqual([mode, compressed.holds], ['4096x4096@120', false]);
    assert.ok(advice.some((line) => line.endsWith(compressed.fix)));
    const { sizes } = new SpeedStore(folder).load(assert.fail);
    assert.deepEqual(
      sizes.map(({ width, height }) => `${width}x${height}`),
      costs.map(({ size }) => size),
    );
    for (const step of ['decode', 'jpeg', 'screen']) assert.ok(costs[0][step].cpu_ms > 0, step);
  }, 120);
});
