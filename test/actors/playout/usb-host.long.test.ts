import assert from 'node:assert/strict';
import { expectHealthy } from '../../simulator/expectations.js';
import { within } from '../../support/checks.js';
import { describe } from '../../support/suite.js';
import { usbCall } from '../../simulator/usb-call.js';

describe('a simulated call with a USB host', (test) => {
  test('after a long idle spell, the first sound is fresh and nothing was restarted', async () => {
    const call = await usbCall({}, ({ microphone }) => (microphone.packetMs = 20));
    call.speaker.activity = { recording: false, moving: false };
    await call.run(300);
    assert.match(call.relay.status().stages['uac-sink'], /host-idle/);
    assert.deepEqual([call.client.status().host_listening, call.relay.status().restarts.uac], [false, 0]);
    call.speaker.activity = { recording: true, moving: true };
    await call.run(0.1);
    within(call.time.nowUs - call.judge.lastSound.atUs, -50_000, 30_000, 'time since sound');
    await call.run(3);
    await expectHealthy(call, 3, 170);
    within(call.judge.oldestMs, 0, 170);
  });
});
