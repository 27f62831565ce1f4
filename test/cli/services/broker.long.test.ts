import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { startMjpegSender } from '../../support/callers/calls.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { finished, runFarcam, startRelay } from '../../support/processes.js';
import { describe, temporaryFolder } from '../../support/suite.js';

describe('the broker', (test) => {
  test('a relay with --nats-calls off takes commands, tells a caller why not, and keeps its name', async () => {
    const broker = await startBroker();
    const relay = await startRelay(['--nats', broker.url, '--nats-calls', 'off']);
    const recording = join(temporaryFolder(), 'second.mkv');
    const outputs = ['--nats', broker.url, '--video-out', 'none', '--audio-out', 'none'];
    const [caller, second, stage] = await Promise.all([
      finished(startMjpegSender({ address: `${broker.url}/relay` })),
      runFarcam(['relay', ...outputs, '--listen', '127.0.0.1:0', '--record', recording]),
      runFarcam(['stage', 'uvc-sink', ...outputs]),
    ]);
    assert.deepEqual([caller.code, second.code, stage.code], [1, 2, 2]);
    assert.match(caller.stderr, /^farcam: .*--nats-calls off/m);
    assert.match(second.stderr, /A relay named "relay" is running already/);
    assert.match(stage.stderr, /uvc-sink stage of "relay" is running already/);
    assert.equal(existsSync(recording), false);
    await relay.prints(/Refused a call from "client"/);
    assert.equal((await (await bareClient(broker)).ask('relay', 'status')).ok, true);
  });
});
