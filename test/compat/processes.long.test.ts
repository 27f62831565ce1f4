// The parts of the surface that need processes of their own.
import assert from 'node:assert/strict';
import { runFarcam } from '../support/processes.js';
import { probeRoutes } from './probe-routes.js';
import { describeReleases } from './releases.js';
import { lostKeys, shapeOf } from './shape.js';

describeReleases('The other processes', 'surface/probe-routes.json', (test, release) => {
  test('a probe serves its pages where it did', async () => {
    assert.deepEqual(await probeRoutes(), release.json('surface/probe-routes.json'));
  });

  test('commands print every key that they did', async () => {
    for (const [line, keys] of Object.entries(release.json('surface/printed.json'))) {
      const { stdout } = await runFarcam(line.split(' '));
      assert.deepEqual(lostKeys(shapeOf(JSON.parse(stdout)), keys), []);
    }
  });
});
