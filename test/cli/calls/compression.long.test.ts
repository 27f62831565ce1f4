import assert from 'node:assert/strict';
import { describe, until } from '../../support/suite.js';
import { grainyCall } from './grainy-call.js';

describe('compression between real processes', (test) => {
  test('a link that narrows gets H.264, and untouched JPEGs when it widens again', async () => {
    const { rig, proxy, sender, untouched } = await grainyCall();
    proxy.bitsPerSecond = 1e6;
    await sender.prints(/goes as h264 at/);
    await rig.flows(60);
    assert.ok(!untouched());
    proxy.bitsPerSecond = Infinity;
    await until(() => `passthrough:\n${sender.stderr}`, untouched, 60);
  });
});
