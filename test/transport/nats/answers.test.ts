import assert from 'node:assert/strict';
import { member, once } from '../../support/servers/broker-members.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';

describe('who can speak for a name', (test) => {
  test("one request's inbox tells nothing of the next one's", async () => {
    const broker = await startBroker();
    const { connection } = await bareClient(broker);
    connection.subscribe('farcam.a.ctl.status', {
      callback: (_, request) => request.respond(JSON.stringify({ ok: true, inbox: request.reply })),
    });
    await connection.flush();
    const operator = await once(broker.url);
    const ask = async () => (await operator.request('a', 'status', {})).inbox.slice('_INBOX.'.length);
    assert.notEqual((await ask()).slice(0, 8), (await ask()).slice(0, 8));
  });

  test("a request cannot have its reply published on the service's own subjects", async () => {
    const broker = await startBroker();
    const relay = member(broker.url);
    relay.serve('own');
    const bare = await bareClient(broker);
    await until('the relay', () => bare.ask('relay', 'version'));
    const heard = await bare.collect('farcam.relay.stats');
    for (const reply of ['farcam.relay.stats', 'farcam.relay.media.video', '$KV.farcam.relay.relay'])
      bare.connection.publish('farcam.relay.ctl.status', '', { reply });
    await bare.ask('relay', 'clock');
    assert.deepEqual([relay.commands, heard], [['version', 'clock'], []]);
  });

  test("statistics count for the name in their subject, and JetStream's receipts for nobody", async () => {
    const broker = await startBroker(-1, '-js', '-sd', temporaryFolder());
    const bare = await bareClient(broker);
    await bare.connection.jetstream().views.kv('farcam');
    const receipts = await bare.collect('farcam.stopped.stats');
    const operator = await once(broker.url);
    const seen = [];
    operator.watch('*', 'stats').subscribe(({ name, body }) => seen.push([name, body.name]));
    await operator.broker.connection.flush();
    bare.connection.publish('$KV.farcam.other.relay', '{}', { reply: 'farcam.stopped.stats' });
    await until('the receipt', () => receipts.length > 0);
    for (const name of ['\x1b[2J', 'other'])
      bare.connection.publish(`farcam.${name}.stats`, JSON.stringify({ name: 'stopped', health: 'flowing' }));
    await until('the statistics', () => seen.length > 0);
    assert.deepEqual(seen, [['other', 'other']]);
  });

  test('an answer that is no reply is an error that names its sender', async () => {
    const broker = await startBroker();
    const { connection } = await bareClient(broker);
    connection.subscribe('farcam.a.ctl.status', {
      callback: (_, request) => request.respond(request.json().say),
    });
    await connection.flush();
    const operator = await once(broker.url);
    for (const say of ['', 'null', '[', '{"ok":1}', '{"ok":false,"error":{}}'])
      await assert.rejects(operator.request('a', 'status', { say }), /What "a" answered is not a reply/);
  });
});
