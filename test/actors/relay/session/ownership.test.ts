import assert from 'node:assert/strict';
import { expectHealthy } from '../../../simulator/expectations.js';
import { Simulation } from '../../../simulator/simulation.js';
import { within } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

const SILENT = { camera: 'none', microphone: 'none' };

describe('who owns a simulated relay', (test) => {
  test('a second client is refused, and told how to take over', async () => {
    const call = await Simulation.call({ client: { name: 'first' } });
    const second = call.startClient({ choice: SILENT });
    await expectHealthy(call);
    assert.deepEqual([second.outcome.code, second.outcome.caller], ['busy', 'first']);
  });

  test('two clients that both take over do not evict each other in a loop', async () => {
    const call = await Simulation.call({ client: { takeOver: true } });
    const second = call.startClient({ name: 'second', takeOver: true });
    await call.run(3);
    assert.equal(call.client.outcome.message, 'second took the call over.');
    await expectHealthy(call, 10);
    assert.deepEqual(
      [second.outcome, call.relay.handlers['upstream-sync']().planner_session_id],
      [undefined, 2],
    );
  });

  test('a client replaces its own dead stream at once', async () => {
    const call = await Simulation.call();
    call.network.cut({ relayNotices: false });
    await call.run(0.5);
    assert.match(call.entered('epoch-clock', /syncing/).at(-1).reason, /replaced its own stream/);
    await expectHealthy(call, 1);
  });

  test('a silent owner is released, so that another can call', async () => {
    const call = await Simulation.call();
    call.network.cut({ relayNotices: false });
    void call.client.close();
    await call.run(5.5);
    assert.match(call.entered('epoch-clock', /vacant/).at(-1).reason, /silent for 5.0 s/);
    call.startClient();
    await call.run(1);
    await expectHealthy(call);
  });

  test('a new call inherits nothing from an old one on another clock', async () => {
    const call = await Simulation.call({ client: { choice: { camera: 'none' } } });
    await call.run(60);
    call.clientClock = call.time.clock({ originUs: call.clientClock.originUs - 326e6 });
    call.startClient({ takeOver: true });
    await call.run(2);
    await expectHealthy(call);
    within(call.judge.oldestMs, 0, 1000);
  });

  test('twenty calls in a row all play, and each closes its devices', async () => {
    const call = new Simulation();
    for (let turn = 0; turn < 20; turn++) {
      const client = call.startClient();
      await call.run(0.5);
      await expectHealthy(call, 1);
      const closed = Promise.all([client.close(), client.close()]);
      await call.run(0.3);
      await closed;
      assert.deepEqual([call.camera.isOpen, call.microphone.isOpen], [false, false]);
      assert.equal(call.relay.status().detail, 'Waiting for a client.');
    }
  });

  test('closing the relay twice closes its outputs, ends the stream and leaves no timer', async () => {
    const call = await Simulation.call();
    call.network.accept = undefined;
    await Promise.all([call.relay.close(), call.relay.close()]);
    const slates = call.judge.slates;
    assert.equal((await call.run(3)).frames, 0);
    assert.deepEqual([call.screen.closed, call.speaker.closed, call.judge.slates], [true, true, slates]);
    assert.equal(call.entered('uplink', /backoff/)[0].reason, 'The relay ended the stream.');
  });

  test('each end reports both builds', async () => {
    const call = await Simulation.call();
    for (const end of [call.client, call.relay]) {
      const { client_revision, server_revision, server_version } = end.handlers.version({});
      assert.deepEqual(
        [client_revision, server_revision, server_version],
        ['client-revision', 'relay-revision', 'relay-version'],
      );
    }
  });

  test('all seven stages report transitions, each with a sentence', async () => {
    const call = await Simulation.call();
    const stages = new Set(call.transitions.map(({ stage }) => stage));
    assert.deepEqual([...stages].sort(), [
      'bundler',
      'capture',
      'epoch-clock',
      'healer',
      'uac-sink',
      'uplink',
      'uvc-sink',
    ]);
    for (const { reason } of call.transitions) assert.match(reason, /^\S.*\.$/);
    for (const [key, value] of Object.entries(call.relay.handlers['upstream-sync']()))
      assert.notEqual(value, null, key);
  });
});
