import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { callMethod, seatMethod } from '../../../transport/messages.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { startPairedRelay } from '../../support/callers/paired-relay.js';
import { grpcStream, hello, natsStream, opening, socketStream } from '../../support/callers/raw-streams.js';
import { afterTest, describe, until } from '../../support/suite.js';
import { get, socketStatus } from '../../support/web.js';
import { manyFields } from '../../support/callers/wire.js';

const padded = (seq, bytes) => callMethod.requestSerialize({ bundle: { seq, padding: Buffer.alloc(bytes) } });
const longHello = () => Buffer.concat([padded(1, 200_000), hello({ takeOver: true })]);

describe('limits on each way in', (test) => {
  const site = test.sharing(async () => {
    const broker = await startBroker();
    const paired = await startPairedRelay(['--tls', '--nats', broker.url, '--nats-calls', 'any']);
    const nats = await bareClient(broker);
    await until('the relay on NATS', () => nats.ask('relay', 'version'));
    const credential = await paired.credential('laptop', true);
    const browser = await paired.browser('phone', true);
    const open = {
      gRPC: (rpc) => grpcStream(paired.relay.address, rpc, credential),
      WebSocket: (rpc) => socketStream(paired.url, rpc, browser),
      NATS: () => natsStream(nats.connection),
    };
    return { ...paired, nats, open, laptop: credential, phone: browser };
  });
  const counted = async () => (await site.nats.ask('relay', 'status')).drops['bundle.oversized'] ?? 0;

  for (const way of ['gRPC', 'WebSocket', 'NATS']) {
    test(`over ${way}, only the call's owner may send a long message, and not beyond 10 MB`, async () => {
      const stranger = site.open[way]('call');
      stranger.send(longHello());
      assert.equal(await stranger.answer('welcome'), undefined);

      const owner = site.open[way]('call');
      const before = await counted();
      owner.send(hello({ takeOver: true, clientId: way }));
      await owner.answer('welcome');
      owner.send(manyFields(6e6));
      owner.send(padded(7, 8 << 20));
      assert.equal((await owner.answer('ack')).ack.seq, 7);
      assert.equal(await counted(), before + 1);
      owner.send(padded(8, 11 << 20));
      await until('the end of the stream', () => owner.ended);
      assert.ok(!owner.answers.some(({ ack }) => ack?.seq === 8));
    });
  }

  test("the call's owner may send many frames in one round trip, and no caller before it is welcome", async () => {
    const { ca, key, cert } = site.laptop;
    const session = connectHttp2(`https://${site.relay.address}`, { ca, key, cert, servername: 'localhost' });
    afterTest(() => session.destroy());
    await once(session, 'remoteSettings');
    const stream = session.request({
      ':method': 'POST',
      ':path': callMethod.path,
      'content-type': 'application/grpc',
    });
    const windows = () => [session.remoteSettings.initialWindowSize, session.state.remoteWindowSize];
    assert.deepEqual(windows(), [65_535, 65_535]);
    const message = hello({ takeOver: true, clientId: 'windows' });
    const header = Buffer.alloc(5);
    header.writeUInt32BE(message.length, 1);
    stream.on('error', () => {}).resume();
    stream.write(Buffer.concat([header, message]));
    await until('wide windows', () => windows().every((bytes) => bytes > 8e6));
  });

  for (const way of ['gRPC', 'WebSocket']) {
    test(`over ${way}, a stream of the seat ends at a long message`, async () => {
      const beat = seatMethod.requestSerialize({ beat: true });
      const long = site.open[way]('seat');
      long.send(opening('speaker'));
      assert.ok(await long.answer('notice'));
      long.send(seatMethod.requestSerialize({ input: { kind: 'paste', text: 'a'.repeat(70_000) } }));
      // Beats keep it from ending for silence.
      await until('the end of the stream', () => (long.send(beat), long.ended));
      await site.relay.prints(/Refused 127.0.0.1. It sent a message of over/);
    });
  }

  test('a compressed gRPC message counts by its real length', async () => {
    assert.ok(gzipSync(longHello()).length < 1000);
    const gzip = { 'grpc.default_compression_algorithm': 2 };
    const stream = grpcStream(site.relay.address, 'call', site.laptop, gzip);
    stream.send(longHello());
    assert.equal(await stream.answer('welcome'), undefined);
  });

  test('a WebSocket message that never ends is not gathered', async () => {
    const stream = socketStream(site.url, 'inspect', await site.operator());
    stream.send(Buffer.alloc(300_000), { fin: false });
    await until('the end of the stream', () => stream.ended);
  });

  test('an unpaired browser is refused before the upgrade', async () => {
    for (const path of ['/send/call', '/send/seat']) {
      assert.equal(await socketStatus(site.url + path, { ca: site.ca }), 403);
      assert.equal(await socketStatus(site.url + path, site.phone), 101);
    }
    await site.relay.prints(/Refused 127.0.0.1. This browser is not paired/);
  });

  test("a command's body is at most 64 kB", async () => {
    const reply = await site.nats.ask('relay', 'status', `{"a":[${'0,'.repeat(40_000)}0]}`);
    assert.deepEqual(reply, { ok: false, error: 'The body is over 64 kB.' });
  });

  test('of a flood from one address each port keeps 16 connections, and still serves another address', async () => {
    for (const port of [site.relay.address.split(':')[1], new URL(site.url).port]) {
      const sockets = Array.from({ length: 60 }, () =>
        connect({ port, host: '127.0.0.1', localAddress: '127.0.0.9' })
          .on('error', () => {})
          .resume(),
      );
      afterTest(() => sockets.forEach((socket) => socket.destroy()));
      await Promise.all(sockets.map((socket) => once(socket, 'connect').catch(() => {})));
      await until('room to be made', () => sockets.filter(({ closed }) => !closed).length <= 16, 8);
    }
    assert.equal((await get(`${site.url}/healthz`, await site.operator())).status, 200);
    const call = site.open.gRPC('call');
    call.send(hello({ takeOver: true, clientId: 'after' }));
    assert.ok(await call.answer('welcome'));
  });
});
