import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import { beforeStatus, limitMessages, onSocket, streamOf } from '../../transport/grpc/private-members.js';
import { afterTest, describe } from '../support/suite.js';

const { OK, RESOURCE_EXHAUSTED, UNAVAILABLE } = grpc.status;
const PATH = '/test/Echo';
const GZIP = { 'grpc.default_compression_algorithm': grpc.compressionAlgorithms.gzip };
const same = (bytes) => bytes;

/** Sends `bytes` zeros to a bare server, and resolves with the call's status. */
async function echo({ bytes = 1, intercept = () => {}, examine = () => {}, options = {} }) {
  const interceptor = (_, call) => (intercept(call), new grpc.ServerInterceptingCall(call));
  const server = new grpc.Server({ interceptors: [interceptor] });
  afterTest(() => server.forceShutdown());
  server.register(PATH, ({ request }, answer) => answer(null, request), same, same, 'unary');
  const port = await promisify(server.bindAsync).call(
    server,
    '127.0.0.1:0',
    grpc.ServerCredentials.createInsecure(),
  );
  const credentials = grpc.credentials.createInsecure();
  onSocket(credentials, (socket) => examine(socket, port));
  const client = new grpc.Client(`127.0.0.1:${port}`, credentials, {
    'grpc.enable_http_proxy': 0,
    ...options,
  });
  afterTest(() => client.close());
  const [{ code }] = await once(
    client.makeUnaryRequest(PATH, same, same, Buffer.alloc(bytes), () => {}),
    'status',
  );
  return code;
}

describe('the private members of grpc-js', (test) => {
  test('its version is pinned', () => {
    assert.match(JSON.parse(readFileSync('package.json', 'utf8')).dependencies['@grpc/grpc-js'], /^[\d.]+$/);
  });

  test("one call's limit refuses a longer message, plain or compressed, and the refusal is seen", async () => {
    const seen = [];
    const intercept = (call) => {
      limitMessages(call, 100);
      beforeStatus(call, (code) => seen.push(code));
    };
    assert.equal(await echo({ bytes: 100, intercept }), OK);
    assert.equal(await echo({ bytes: 101, intercept }), RESOURCE_EXHAUSTED);
    assert.equal(await echo({ bytes: 1000, intercept, options: GZIP }), RESOURCE_EXHAUSTED);
    assert.deepEqual([...new Set(seen)], [OK, RESOURCE_EXHAUSTED]);
  });

  test("a call's HTTP/2 stream is found", async () => {
    let stream;
    await echo({ intercept: (call) => (stream = streamOf(call)) });
    assert.equal(stream.constructor.name, 'ServerHttp2Stream');
    assert.equal(stream.headersSent, true);
  });

  test("a client's socket is shown before anything is sent, and can be turned down", async () => {
    let seen;
    const examine = (socket, port) => (seen = [socket.remotePort === port, socket.bytesWritten]);
    assert.equal(await echo({ examine }), OK);
    assert.deepEqual(seen, [true, 0]);
    const refuse = (socket) => (socket.destroy(), Promise.reject(new Error('No.')));
    assert.equal(await echo({ examine: refuse }), UNAVAILABLE);
  });
});
