import assert from 'node:assert/strict';
import { decoded } from '../../support/media/pictures.js';
import { nowUs } from '../../support/media/pipes.js';
import { describe } from '../../support/suite.js';
import { grainyCall, SIZE } from './grainy-call.js';

describe('compression between real processes', (test) => {
  test('--codec h264 carries picture and sound, and again after the connection is cut', async () => {
    const { rig, proxy, sender, untouched } = await grainyCall('--codec', 'h264', '--low-latency');
    proxy.cut();
    await sender.prints(/backoff/);
    const fromUs = nowUs();
    await rig.flows(60);
    assert.ok(!untouched());
    assert.ok((await rig.frames(fromUs, Infinity)).length > 20);
    assert.ok(rig.sound(fromUs, Infinity).delays.length > 50);
    assert.equal((await decoded(rig.shown.at(-1).jpeg)).width, SIZE.width);
  });
});
