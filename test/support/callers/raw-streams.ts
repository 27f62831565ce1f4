// Streams to a relay that skip every check of Farcam's own client. Each has `send`, `answers` and `ended`.
import { randomBytes } from 'node:crypto';
import { Client, credentials } from '@grpc/grpc-js';
import WebSocket from 'ws';
import { callMethod, seatMethod } from '../../../transport/messages.js';
import { afterTest, until } from '../suite.js';
import { piecesOf } from './wire.js';

const METHODS = { call: callMethod, seat: seatMethod };

export const hello = (more = {}) =>
  callMethod.requestSerialize({
    hello: { peer: { name: 'raw', protocolVersion: 2 }, clientId: 'raw', ...more },
  });

export const opening = (facility) => seatMethod.requestSerialize({ open: facility });

function rawStream(send, close) {
  const stream = {
    answers: [],
    ended: false,
    send,
    close,
    /** The first answer of one of these kinds, or undefined if the stream ends without one. */
    async answer(...kinds) {
      const find = () => stream.answers.find(({ kind }) => kinds.includes(kind));
      await until(`${kinds.join(' or ')} or the end`, () => find() ?? stream.ended);
      return find();
    },
  };
  afterTest(close);
  return stream;
}

export function grpcStream(address, rpc, { ca, key, cert } = {}, options = {}) {
  const channel = ca
    ? credentials.createSsl(...[ca, key, cert].map((pem) => pem && Buffer.from(pem)))
    : credentials.createInsecure();
  const client = new Client(address, channel, {
    'grpc.enable_http_proxy': 0,
    'grpc.ssl_target_name_override': 'localhost',
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_retries': 0,
    'grpc-node.max_session_memory': 256,
    ...options,
  });
  const call = client.makeBidiStreamRequest(
    METHODS[rpc].path,
    (bytes) => bytes,
    METHODS[rpc].responseDeserialize,
  );
  const stream = rawStream(
    (bytes) => call.writable && call.write(bytes),
    () => (call.cancel(), client.close()),
  );
  call.on('data', (answer) => stream.answers.push(answer));
  call.on('end', () => (stream.ended = true)).on('error', () => (stream.ended = true));
  return stream;
}

export function socketStream(url, rpc, options = {}) {
  const path = rpc === 'inspect' ? '/inspect' : `/send/${rpc}`;
  const socket = new WebSocket(url.replace('http', 'ws') + path, options).on('error', () => {});
  const opened = new Promise((done) => socket.on('open', done));
  const stream = rawStream(
    (bytes, how = {}) => void opened.then(() => socket.send(bytes, how)),
    () => socket.terminate(),
  );
  const read = (data) =>
    rpc === 'inspect'
      ? { kind: JSON.parse(data).type, ...JSON.parse(data) }
      : METHODS[rpc].responseDeserialize(data);
  socket.on('message', (data) => stream.answers.push(read(data))).on('close', () => (stream.ended = true));
  return stream;
}

export function natsStream(connection, name = 'client', relay = 'relay') {
  const id = randomBytes(8).toString('hex');
  const subject = `farcam.${name}.media.to.${relay}.up.${id}`;
  let sent = 0;
  const send = (bytes) => {
    const pieces = piecesOf(bytes, sent);
    sent += pieces.length;
    for (const piece of pieces) connection.publish(subject, piece);
  };
  const stream = rawStream(send, () => connection.isClosed() || stream.ended || send(Buffer.of(0)));
  connection.subscribe(`farcam.${relay}.media.to.${name}.down.${id}`, {
    callback(error, message) {
      if (error || message.data.length === 6) stream.ended = true;
      else stream.answers.push(callMethod.responseDeserialize(Buffer.from(message.data.subarray(5))));
    },
  });
  return stream;
}
