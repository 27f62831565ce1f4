// Today's relay on the released pairing folder, called by today's client with the released credential.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { listServices } from '../../transport/nats/directory.js';
import { once } from '../support/servers/broker-members.js';
import { Simulation } from '../simulator/simulation.js';
import { until } from '../support/suite.js';
import { get } from '../support/web.js';
import { startDeployment } from './deployment.js';
import { keepPointing, openRpc } from './outside-caller.js';
import { describeReleases, readJson } from './releases.js';
import { assertKeeps, assertSameKeys, lostKeys, lostKeysOfEach, shapeOf } from './shape.js';
import { answerOf, eventShapes, lastState, metricShapes, replyTo, serviceShapes } from './survey.js';

/** Some figures appear only once the call has run for a moment. */
async function untilNothingIsLost(findLost) {
  let lost;
  await until(
    () => `what the release had:\n${lost.join('\n')}`,
    async () => (lost = await findLost()).length === 0,
  );
}

describeReleases('A running relay and client', 'surface/replies.json', (test, release) => {
  const live = test.sharing(() => startDeployment(release, release.copyOfState()));
  const replies = release.json('surface/replies.json');

  test('the credential calls under its name', async () => {
    const caller = await until('a caller', async () => (await live.nats.ask('relay', 'status')).client);
    assert.equal(caller, release.json('credential.json').name);
  });

  test('the revoked credential is refused', async () => {
    const call = openRpc(release, live.relay, 'Call', 'revoked-credential.json');
    assertKeeps(await call.next('refusal'), { code: 'unauthorized' }, 'the refusal');
  });

  test('whoever trusted ca.pem trusts the relay by each of its names, and needs the token', async () => {
    const url = `${live.urls.relay}/metrics`;
    for (const servername of ['localhost', 'relay.example']) {
      assert.equal((await get(url, { ...live.asOperator, servername })).status, 200);
      assert.equal((await get(url, { ca: live.ca, servername })).status, 401);
    }
  });

  test("every route answers a browser with the release's cookies as it did", async () => {
    for (const [route, { status, type, keys = {} }] of Object.entries(release.json('surface/routes.json'))) {
      await untilNothingIsLost(async () => {
        const answer = await answerOf(release, live, route);
        const same = answer.status === status && answer.type === type;
        return same ? lostKeys(answer.keys, keys) : [`${route} answers ${answer.status} ${answer.type}`];
      });
    }
  });

  test('every metric has its type and its labels', async () => {
    const released = release.json('surface/metrics.json');
    await untilNothingIsLost(async () => lostKeys(await metricShapes(live), released));
  });

  test('the state, stats and inspect subjects carry every key', async () => {
    const released = release.json('surface/events.json');
    await untilNothingIsLost(() => lostKeysOfEach(eventShapes(live), released));
  });

  test('the services API tells what it did', async () => {
    assert.deepEqual(lostKeysOfEach(await serviceShapes(live), release.json('surface/services.json')), []);
  });

  test('a stored last state is listed whole, and every field is still written', async () => {
    const entry = release.text('kv/relay.relay');
    const { health, detail, last_seen } = JSON.parse(entry);
    const written = JSON.parse(await until('the last state', () => lastState(live, 'relay.relay')));
    assertSameKeys(written, JSON.parse(entry), 'the entry');
    await (await live.nats.connection.jetstream().views.kv('farcam')).put('gone.relay', entry);
    const { broker } = await once(live.broker.url);
    const listed = await until('the entry to be listed', async () =>
      (await listServices(broker)).find(({ name }) => name === 'gone'),
    );
    assertKeeps(listed, { role: 'relay', online: false, health, detail, last_seen }, 'the listing');
  });

  test('a recording has its version tag, and both sidecars with every field', async () => {
    await keepPointing(release, live.relay, { x: 0.25, y: 0.75 });
    await untilNothingIsLost(async () => {
      const { path } = await live.nats.ask('relay', 'record-start', { cursor: true });
      const from = live.events.length;
      const statistics = () =>
        live.events.slice(from).filter(({ subject }) => subject === 'farcam.relay.stats');
      await until('a second of the recording', () => statistics().length >= 2);
      await live.nats.ask('relay', 'record-stop');
      assert.ok(readFileSync(path).includes('FARCAM_RECORDING_VERSION'));
      return ['timing', 'cursor'].flatMap((kind) =>
        lostKeys(
          shapeOf(readJson(path.replace(/mkv$/, `${kind}.json`))),
          shapeOf(release.json(`recording/call.${kind}.json`)),
        ),
      );
    });
  });

  test('every command takes the body that it did, and replies with every key', async () => {
    for (const request of replies) {
      const lost = lostKeys(shapeOf(await replyTo(live, request)), request.keys);
      assert.deepEqual(lost, [], `${request.name} ${request.command}: ${lost.join('; ')}`);
    }
  });

  test('reset-usb, which needs a gadget to succeed, replies with the keys of recover-usb', async () => {
    const simulation = await Simulation.call({ usb: true });
    const reply = simulation.ask('reset-usb', { confirm: true });
    await simulation.run(2);
    const { keys } = replies.find(({ command }) => command === 'recover-usb');
    assert.deepEqual(lostKeys(shapeOf(await reply), keys), []);
  });
});
