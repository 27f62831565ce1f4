/**
 * Goal: a browser and a relay that know each other's keys agree on a cipher, where the page has no TLS of its own.
 *
 * This is the IK handshake of the Noise Protocol Framework, revision 34, with ChaCha20-Poly1305 and SHA-256. WebCrypto
 * does the key agreement, so a browser's key need never be readable.
 *
 * Limits: a first message can be replayed. Only a message under the agreed cipher shows that the caller is there.
 *
 * Rejected: X25519, which browsers have had only lately. WebCrypto's own ciphers, which take a turn of a busy page's
 * thread for each message.
 */
import type { webcrypto } from 'node:crypto';
import { chacha20poly1305 } from '@noble/ciphers/chacha';
import { concatBytes } from '../../model/basics/bytes.js';

export const TAG_BYTES = 16;
const HASH_BYTES = 32;
const EMPTY = new Uint8Array(0);
const { subtle } = crypto;
/** A browser's WebCrypto takes no view that might be of shared memory. */
const owned = (bytes: Uint8Array) => new Uint8Array(bytes);

export interface KeyPair {
  privateKey: webcrypto.CryptoKey;
  publicKey: Uint8Array;
}

export interface Curve {
  /** As the protocol's name has it. */
  name: string;
  algorithm: { name: string; namedCurve?: string };
  publicBytes: number;
}

export const P256: Curve = {
  name: 'P256',
  algorithm: { name: 'ECDH', namedCurve: 'P-256' },
  publicBytes: 65,
};

/** Its private half cannot be exported. */
export async function newKeyPair({ algorithm }: Curve = P256): Promise<KeyPair> {
  const pair = (await subtle.generateKey(algorithm, false, ['deriveBits'])) as webcrypto.CryptoKeyPair;
  return {
    privateKey: pair.privateKey,
    publicKey: new Uint8Array(await subtle.exportKey('raw', pair.publicKey)),
  };
}

/** One direction. Messages must be opened in the order in which they were sealed. */
export class Cipher {
  private count = 0n;

  constructor(private readonly key: Uint8Array) {}

  seal(plain: Uint8Array, bound?: Uint8Array): Uint8Array {
    return this.next(bound).encrypt(plain);
  }

  /** Throws for one that was changed, repeated or made with another key. */
  open(sealed: Uint8Array, bound?: Uint8Array): Uint8Array {
    return this.next(bound).decrypt(sealed);
  }

  private next(bound: Uint8Array | undefined) {
    const nonce = new Uint8Array(12);
    new DataView(nonce.buffer).setBigUint64(4, this.count++, true);
    return chacha20poly1305(this.key, nonce, bound);
  }
}

export interface Ciphers {
  sending: Cipher;
  receiving: Cipher;
}

export interface Party {
  curve: Curve;
  prologue: Uint8Array;
  own: KeyPair;
  /** Never used again. */
  ephemeral: KeyPair;
}

/** What both ends have seen of a handshake so far. */
class Transcript {
  private hash: Uint8Array = new Uint8Array(HASH_BYTES);
  private chain: Uint8Array;
  private cipher: Cipher | undefined;

  private constructor(private readonly curve: Curve) {
    // Each name that is used here fits, and is then padded and not hashed.
    this.hash.set(new TextEncoder().encode(`Noise_IK_${curve.name}_ChaChaPoly_SHA256`));
    this.chain = this.hash;
  }

  static async begin({ curve, prologue }: Party, responderKey: Uint8Array): Promise<Transcript> {
    const transcript = new Transcript(curve);
    await transcript.note(prologue);
    await transcript.note(responderKey);
    return transcript;
  }

  async note(bytes: Uint8Array): Promise<Uint8Array> {
    this.hash = new Uint8Array(await subtle.digest('SHA-256', owned(concatBytes([this.hash, bytes]))));
    return bytes;
  }

  /** Importing refuses a point that is not on the curve. */
  async agree({ privateKey }: KeyPair, theirs: Uint8Array): Promise<void> {
    const { algorithm } = this.curve;
    const key = await subtle.importKey('raw', owned(theirs), algorithm, true, []);
    const shared = await subtle.deriveBits({ name: algorithm.name, public: key }, privateKey, 8 * HASH_BYTES);
    const [chain, cipherKey] = await this.derive(new Uint8Array(shared));
    this.chain = chain;
    this.cipher = new Cipher(cipherKey);
  }

  seal(plain: Uint8Array): Promise<Uint8Array> {
    return this.note(this.cipher!.seal(plain, this.hash));
  }

  async open(sealed: Uint8Array): Promise<Uint8Array> {
    const plain = this.cipher!.open(sealed, this.hash);
    await this.note(sealed);
    return plain;
  }

  async split(): Promise<{ fromInitiator: Cipher; fromResponder: Cipher }> {
    const [first, second] = await this.derive(EMPTY);
    return { fromInitiator: new Cipher(first), fromResponder: new Cipher(second) };
  }

  /** HKDF, written as its HMACs since not every WebCrypto takes an empty key for it. */
  private async derive(input: Uint8Array): Promise<[Uint8Array, Uint8Array]> {
    const extracted = await hmac(this.chain, input);
    const first = await hmac(extracted, Uint8Array.of(1));
    return [first, await hmac(extracted, Uint8Array.of(...first, 2))];
  }
}

async function hmac(secret: Uint8Array, data: Uint8Array): Promise<Uint8Array> {
  const key = await subtle.importKey('raw', owned(secret), { name: 'HMAC', hash: 'SHA-256' }, false, [
    'sign',
  ]);
  return new Uint8Array(await subtle.sign('HMAC', key, owned(data)));
}

/** Gives the first message, and the way to read the reply. That rejects unless it is from the holder of `responderKey`. */
export async function initiate(party: Party, responderKey: Uint8Array, payload: Uint8Array = EMPTY) {
  const { curve, own, ephemeral } = party;
  const transcript = await Transcript.begin(party, responderKey);
  await transcript.note(ephemeral.publicKey);
  await transcript.agree(ephemeral, responderKey);
  const sealedKey = await transcript.seal(own.publicKey);
  await transcript.agree(own, responderKey);
  const message = concatBytes([ephemeral.publicKey, sealedKey, await transcript.seal(payload)]);

  async function finish(reply: Uint8Array): Promise<Ciphers> {
    const theirs = await transcript.note(reply.subarray(0, curve.publicBytes));
    await transcript.agree(ephemeral, theirs);
    await transcript.agree(own, theirs);
    await transcript.open(reply.subarray(curve.publicBytes));
    const { fromInitiator, fromResponder } = await transcript.split();
    return { sending: fromInitiator, receiving: fromResponder };
  }
  return { message, finish };
}

/** Rejects for a message that was not made for this party's key. */
export async function respond(party: Party, message: Uint8Array, payload: Uint8Array = EMPTY) {
  const { curve, own, ephemeral } = party;
  const keyEnd = 2 * curve.publicBytes + TAG_BYTES;
  const transcript = await Transcript.begin(party, own.publicKey);
  const theirs = await transcript.note(message.subarray(0, curve.publicBytes));
  await transcript.agree(own, theirs);
  const initiatorKey = await transcript.open(message.subarray(curve.publicBytes, keyEnd));
  await transcript.agree(own, initiatorKey);
  await transcript.open(message.subarray(keyEnd));

  await transcript.note(ephemeral.publicKey);
  await transcript.agree(ephemeral, theirs);
  await transcript.agree(ephemeral, initiatorKey);
  const reply = concatBytes([ephemeral.publicKey, await transcript.seal(payload)]);
  const { fromInitiator, fromResponder } = await transcript.split();
  const ciphers: Ciphers = { sending: fromResponder, receiving: fromInitiator };
  return { reply, initiatorKey, ciphers };
}
