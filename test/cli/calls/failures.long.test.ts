import assert from 'node:assert/strict';
import { runFarcam, startRelay } from '../../support/processes.js';
import { describe } from '../../support/suite.js';
import { RELAY } from '../mistakes.js';

describe('a failure', (test) => {
  test('a port in use, a missing relay and a missing broker each exit with 1 and the fix', async () => {
    const relay = await startRelay();
    const busy = await runFarcam([...RELAY.split(' '), '--listen', relay.address]);
    await relay.stop();
    const alone = await runFarcam([
      'send',
      '--to',
      relay.address,
      '--camera',
      'test',
      '--mic',
      'test',
      '--seconds',
      '1',
    ]);
    const unheard = await runFarcam(['ctl', '--nats', relay.address, 'status']);
    assert.deepEqual([busy.code, alone.code, unheard.code], [1, 1, 1]);
    assert.match(busy.stderr, /the port is in use/);
    assert.match(alone.stderr, /Start "farcam relay" there/);
    assert.match(unheard.stderr, /Start nats-server/);
  });
});
