// As much of STUN's format (RFC 8489) as it takes to check a STUN or TURN server, and to answer for FFmpeg.
import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { SocketAddress } from 'node:net';
import type { Address } from '../../config/net/address.js';

export const METHOD = { binding: 0x001, allocate: 0x003, refresh: 0x004 } as const;

export const ATTRIBUTE = {
  username: 0x0006,
  messageIntegrity: 0x0008,
  errorCode: 0x0009,
  lifetime: 0x000d,
  realm: 0x0014,
  nonce: 0x0015,
  xorRelayedAddress: 0x0016,
  requestedTransport: 0x0019,
  xorMappedAddress: 0x0020,
} as const;

export const ID_BYTES = 12;
const HEADER_BYTES = 20;
const ATTRIBUTE_HEADER_BYTES = 4;
const SHA1_BYTES = 20;
const SIGNATURE_BYTES = ATTRIBUTE_HEADER_BYTES + SHA1_BYTES;
const MAGIC_COOKIE = Buffer.from('2112a442', 'hex');
/** The two bits of a message's type that give its class. The rest are its method. */
const CLASS = { mask: 0x0110, success: 0x0100, error: 0x0110 };
const IPV4 = 1;
const IPV6 = 2;
/** By the number of an address family. */
const ADDRESS_BYTES: Record<number, number> = { [IPV4]: 4, [IPV6]: 16 };

export type Attribute = [type: number, value: Buffer];

export interface StunRequest {
  method: number;
  attributes: Attribute[];
  /** Signs the request. */
  key?: Buffer;
}

export interface StunResponse {
  method: number;
  id: Buffer;
  /** The first of each type. */
  attributes: Map<number, Buffer>;
  /** Undefined for a success. */
  error: { code: number; reason: string } | undefined;
}

const padded = (length: number): number => Math.ceil(length / 4) * 4;

function encodeAttribute([type, value]: Attribute): Buffer {
  const bytes = Buffer.alloc(ATTRIBUTE_HEADER_BYTES + padded(value.length));
  bytes.writeUInt16BE(type, 0);
  bytes.writeUInt16BE(value.length, 2);
  value.copy(bytes, ATTRIBUTE_HEADER_BYTES);
  return bytes;
}

export const longTermKey = (username: string, realm: Buffer, password: string): Buffer =>
  createHash('md5').update(`${username}:`).update(realm).update(`:${password}`).digest();

/** Of all that comes before the signature. The length that is signed already counts the signature. */
function signatureOf(unsigned: Buffer, key: Buffer): Buffer {
  const message = Buffer.from(unsigned);
  message.writeUInt16BE(message.length - HEADER_BYTES + SIGNATURE_BYTES, 2);
  return encodeAttribute([ATTRIBUTE.messageIntegrity, createHmac('sha1', key).update(message).digest()]);
}

function encode(type: number, id: Buffer, attributes: Attribute[], key: Buffer | undefined): Buffer {
  const unsigned = Buffer.concat([Buffer.alloc(4), MAGIC_COOKIE, id, ...attributes.map(encodeAttribute)]);
  unsigned.writeUInt16BE(type, 0);
  const message = key ? Buffer.concat([unsigned, signatureOf(unsigned, key)]) : unsigned;
  message.writeUInt16BE(message.length - HEADER_BYTES, 2);
  return message;
}

export const encodeRequest = ({ method, attributes, key }: StunRequest, id: Buffer): Buffer =>
  encode(method, id, attributes, key);

export const isBindingRequest = (bytes: Buffer): boolean =>
  bytes.length >= HEADER_BYTES &&
  bytes.readUInt16BE(0) === METHOD.binding &&
  bytes.subarray(4, 8).equals(MAGIC_COOKIE);

export function isSignedWith(bytes: Buffer, key: Buffer): boolean {
  let at = HEADER_BYTES;
  while (at + SIGNATURE_BYTES <= bytes.length && bytes.readUInt16BE(at) !== ATTRIBUTE.messageIntegrity)
    at += ATTRIBUTE_HEADER_BYTES + padded(bytes.readUInt16BE(at + 2));
  const signature = bytes.subarray(at, at + SIGNATURE_BYTES);
  if (signature.length < SIGNATURE_BYTES) return false;
  return timingSafeEqual(signature, signatureOf(bytes.subarray(0, at), key));
}

/** The answer to a binding request that came from an IPv4 address. */
export function encodeBound(request: Buffer, { host, port }: Address, key: Buffer): Buffer {
  const octets = host.split('.').map((octet, index) => Number(octet) ^ MAGIC_COOKIE.readUInt8(index));
  const mapped = Buffer.from([0, IPV4, 0, 0, ...octets]);
  mapped.writeUInt16BE(port ^ MAGIC_COOKIE.readUInt16BE(0), 2);
  const id = request.subarray(8, HEADER_BYTES);
  return encode(METHOD.binding | CLASS.success, id, [[ATTRIBUTE.xorMappedAddress, mapped]], key);
}

function decodeAttributes(bytes: Buffer): Map<number, Buffer> | undefined {
  const attributes = new Map<number, Buffer>();
  for (let at = 0; at < bytes.length;) {
    const start = at + ATTRIBUTE_HEADER_BYTES;
    if (start > bytes.length) return undefined;
    const type = bytes.readUInt16BE(at);
    const length = bytes.readUInt16BE(at + 2);
    at = start + padded(length);
    if (at > bytes.length) return undefined;
    if (!attributes.has(type)) attributes.set(type, bytes.subarray(start, start + length));
  }
  return attributes;
}

function decodeError(value: Buffer | undefined): StunResponse['error'] {
  if (!value || value.length < 4) return undefined;
  // The reason is a stranger's text, and goes to a terminal.
  const reason = value.toString('latin1', 4, 128).replace(/[^ -~]/g, '');
  return { code: (value.readUInt8(2) & 7) * 100 + value.readUInt8(3), reason };
}

/** Undefined for anything but a whole response. */
export function decodeResponse(bytes: Buffer): StunResponse | undefined {
  if (bytes.length < HEADER_BYTES || !bytes.subarray(4, 8).equals(MAGIC_COOKIE)) return undefined;
  if (bytes.readUInt16BE(2) !== bytes.length - HEADER_BYTES) return undefined;
  const attributes = decodeAttributes(bytes.subarray(HEADER_BYTES));
  if (!attributes) return undefined;
  const type = bytes.readUInt16BE(0);
  const response = { method: type & ~CLASS.mask, id: bytes.subarray(8, HEADER_BYTES), attributes };
  if ((type & CLASS.mask) === CLASS.success) return { ...response, error: undefined };
  const error = decodeError(attributes.get(ATTRIBUTE.errorCode));
  return (type & CLASS.mask) === CLASS.error && error ? { ...response, error } : undefined;
}

/** Of one of the XOR attributes. Undefined if it is missing or damaged. */
export function addressIn({ attributes, id }: StunResponse, type: number): Address | undefined {
  const value = attributes.get(type);
  if (!value || value.length - 4 !== ADDRESS_BYTES[value[1] ?? 0]) return undefined;
  const mask = Buffer.concat([MAGIC_COOKIE, id]);
  const port = value.readUInt16BE(2) ^ mask.readUInt16BE(0);
  const bytes = Buffer.from(value.subarray(4).map((byte, index) => byte ^ mask.readUInt8(index)));
  if (bytes.length === 4) return { host: bytes.join('.'), port };
  const groups = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return { host: new SocketAddress({ address: groups, family: 'ipv6' }).address, port };
}
