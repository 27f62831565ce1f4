// A TURN client that shares no code with Farcam (RFC 8656). It is a program, so that it can run on one of the lab's hosts.
// Usage: turn-probe.ts SERVER USER PASSWORD PEER...
// It prints the code of the answer to its allocation and to its permission for each peer, with 200 for success.
// Whatever the answer, it then asks the server to send that peer's address to the peer's port 9000.
import { createHash, createHmac, randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';

const COOKIE = Buffer.from('2112a442', 'hex');
const METHOD = { allocate: 0x003, permit: 0x008, send: 0x016 };
const FIELD = {
  user: 0x06,
  integrity: 0x08,
  error: 0x09,
  peer: 0x12,
  data: 0x13,
  realm: 0x14,
  nonce: 0x15,
  transport: 0x19,
};
const HEADER_BYTES = 20;
const INTEGRITY_BYTES = 24;
const UDP = Buffer.of(17, 0, 0, 0);
const PEER_PORT = 9000;

const short = (value) => Buffer.of(value >> 8, value);

function encodeField([name, given]) {
  const value = Buffer.from(given);
  return Buffer.concat([short(FIELD[name]), short(value.length), value, Buffer.alloc(-value.length & 3)]);
}

function encode(method, fields, key = undefined) {
  const body = Buffer.concat(Object.entries(fields).map(encodeField));
  const length = body.length + (key ? INTEGRITY_BYTES : 0);
  const message = Buffer.concat([short(METHOD[method]), short(length), COOKIE, randomBytes(12), body]);
  if (!key) return message;
  return Buffer.concat([
    message,
    encodeField(['integrity', createHmac('sha1', key).update(message).digest()]),
  ]);
}

function decode(message) {
  const fields = new Map();
  for (let at = HEADER_BYTES; at < message.length;) {
    const length = message.readUInt16BE(at + 2);
    fields.set(message.readUInt16BE(at), message.subarray(at + 4, at + 4 + length));
    at += 4 + length + (-length & 3);
  }
  const error = fields.get(FIELD.error);
  return {
    code: error ? 100 * error[2] + error[3] : 200,
    realm: fields.get(FIELD.realm),
    nonce: fields.get(FIELD.nonce),
  };
}

function peerField(address) {
  const masked = (bytes) => bytes.map((byte, at) => byte ^ COOKIE[at]);
  return [0, 1, ...masked(short(PEER_PORT)), ...masked(address.split('.').map(Number))];
}

const [server, user, password, ...peers] = process.argv.slice(2);
const socket = createSocket('udp4');
const send = (message) => new Promise((done) => socket.send(message, 3478, server, done));

async function ask(message) {
  const [[answer]] = await Promise.all([once(socket, 'message'), send(message)]);
  return decode(answer);
}

const { realm, nonce } = await ask(encode('allocate', { transport: UDP }));
const key = createHash('md5').update(`${user}:${realm}:${password}`).digest();
const codeOf = async (method, fields) =>
  (await ask(encode(method, { ...fields, user, realm, nonce }, key))).code;

const codes = { allocation: await codeOf('allocate', { transport: UDP }) };
for (const address of peers) {
  const peer = peerField(address);
  codes[address] = await codeOf('permit', { peer });
  await send(encode('send', { peer, data: `${address}\n` }));
}
console.log(JSON.stringify(codes));
socket.close();
