import assert from 'node:assert/strict';
import { startMjpegSender, startWatchedRelay } from '../../support/callers/calls.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { runFarcam } from '../../support/processes.js';
import { describe, until } from '../../support/suite.js';
import { callOnNats } from './call-on-nats.js';

describe('NATS', (test) => {
  test('a relay starts without its broker, and joins it later', async () => {
    const first = await startBroker();
    await first.stop();
    const relay = await startWatchedRelay(['--nats', first.url, '--name', 'studio']);
    const sender = startMjpegSender(relay);
    await relay.plays();
    assert.equal(await sender.stop(), 0);
    const nats = await bareClient(await startBroker(first.port));
    assert.equal((await until('an answer', () => nats.ask('studio', 'status'))).name, 'studio');
  });

  test('a wrong command, body or source is refused with the reason, and changes nothing', async () => {
    const { broker, nats, rig } = await callOnNats();
    for (const [name, command, body, error] of [
      ['relay', 'recover-uvx', '', /Did you mean "recover-uvc"/],
      ['relay', 'status', '{oops', /not JSON/],
      ['relay', 'status', '[]', /must be a JSON object/],
      ['relay', 'mute', '', /is for a client/],
      ['client', 'gain', { gain: 20 }, /from 0 to 4/],
      ['client', 'camera', { source: 'file:/no/such.mp4' }, /--remote-sources any/],
      ['client', 'camera', { source: 'No Such Camera' }, /not plugged in/],
    ]) {
      assert.match((await nats.ask(name, command, body)).error, error);
    }
    const nobody = await runFarcam(['ctl', '--nats', broker.url, '--name', 'nobody', 'status']);
    assert.deepEqual([nobody.code, /Nothing named "nobody"/.test(nobody.stderr)], [1, true]);
    await rig.flows();
  });
});
