// Usage: siege-load.ts TARGET SECONDS KIND...
// Sends oversized and many-field messages, and unpaired connections, to a relay that the benchmark has started.
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { grpcStream, natsStream, opening, socketStream } from '../../support/callers/raw-streams.js';
import { manyFields, piecesOf } from '../../support/callers/wire.js';
import { bareClient } from '../../support/servers/nats-server.js';

const { address, url, broker, credential, browser, operator } = JSON.parse(process.argv[2]);
const [seconds, ...kinds] = process.argv.slice(3);
const { connection } = await bareClient({ url: broker });
const MESSAGES = [30e6, 6e6, 60_000].map(manyFields);
/** An array of six million empty arrays, in MessagePack. */
const MANY_VALUES = Buffer.concat([Buffer.from('dd005b8d80', 'hex'), Buffer.alloc(6e6, 0x90)]);
const ports = [address.split(':')[1], new URL(url).port].map(Number);
let attempts = 0;

async function sendEach(...opens) {
  for (const message of MESSAGES) {
    for (const open of opens) {
      const stream = open();
      stream.send(message);
      attempts++;
      await sleep(250);
      stream.close();
    }
  }
}

function opened(stream) {
  stream.send(opening('speaker'));
  return stream;
}

const ROUNDS = {
  grpc: () =>
    sendEach(
      () => grpcStream(address, 'call', { ca: credential.ca }),
      () => grpcStream(address, 'call', credential),
      () => opened(grpcStream(address, 'seat', credential)),
    ),
  websocket: () =>
    sendEach(
      () => socketStream(url, 'call', { ca: browser.ca }),
      () => socketStream(url, 'call', browser),
      () => opened(socketStream(url, 'seat', browser)),
      () => socketStream(url, 'inspect', operator),
    ),
  async nats() {
    await sendEach(() => natsStream(connection, 'other'));
    connection.publish('farcam.relay.ctl.status', `[${'0,'.repeat(400_000)}0]`);
    attempts++;
    await connection.flush();
  },
  async stages() {
    for (const topic of ['host-frames', 'healing', 'facts.healer']) {
      for (const message of [MANY_VALUES, MESSAGES[0]]) {
        for (const piece of piecesOf(message)) connection.publish(`farcam.relay.media.${topic}`, piece);
        attempts++;
        await connection.flush();
        await sleep(250);
      }
    }
  },
  /** Up to 500 a second from 200 addresses. Half begin TLS, and all stay until they are closed. */
  async flood() {
    for (let left = 10; left > 0; left--) {
      const from = {
        host: '127.0.0.1',
        port: ports[left % 2],
        localAddress: `127.0.1.${1 + (attempts++ % 200)}`,
      };
      const socket = left > 5 ? connect(from) : connectTls({ ...from, ca: browser.ca });
      socket.on('error', () => {}).resume();
    }
    await sleep(20);
  },
};

console.log('ready');
for (const kind of kinds) {
  void (async () => {
    for (;;) await ROUNDS[kind]();
  })();
}
await sleep(1000 * Number(seconds));
console.log(`${attempts} attempts`);
process.exit();
