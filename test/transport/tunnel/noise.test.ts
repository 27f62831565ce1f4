import assert from 'node:assert/strict';
import { createPrivateKey, createPublicKey } from 'node:crypto';
import fc from 'fast-check';
import { initiate, newKeyPair, P256, respond } from '../../../transport/tunnel/noise.js';
import { describe } from '../../support/suite.js';

/** Noise_IK_25519_ChaChaPoly_SHA256 from the test vectors of Cacophony, an independent implementation. */
const VECTOR = {
  prologue: '4a6f686e2047616c74',
  initiator: [
    'e61ef9919cde45dd5f82166404bd08e38bceb5dfdfded0a34c8df7ed542214d1',
    '893e28b9dc6ca8d611ab664754b8ceb7bac5117349a4439a6b0569da977c464a',
  ],
  responder: [
    '4a3acbfdb163dec651dfa3194dece676d437029c62a408b4c5ea9114246e4893',
    'bbdb4cdbd309f1a1f2e1456967fe288cadd6f712d65dc7b7793d5e63da6b375b',
  ],
  payloads: [
    '4c756477696720766f6e204d69736573',
    '4d757272617920526f746862617264',
    '462e20412e20486179656b',
    '4361726c204d656e676572',
    '4a65616e2d426170746973746520536179',
  ],
  messages: [
    'ca35def5ae56cec33dc2036731ab14896bc4c75dbb07a61f879f8e3afa4c7944718da798efbcd91528520204f904b9bd6c7413dccdc214d951e15253e39987f18146e8cd0873654207148333479d4d16c289f0294b29960a72f48e0b7bba2e89083169825e59642148d492020664ccf7',
    '95ebc60d2b1fa672c1f46a8aa265ef51bfe38e7ccb39ec5be34069f1448088435361e70b2ed446e6c9ec387d1d6b3b840f194e373979d241b203c4acafccf5',
    '050e9f3c8fac16b68dbce8f8c4bfbf6617c897f9ada4aa29aa19c8',
    '344233a6cabb7141d80f3da2fedc311d9646bbb0f505afe403a667',
    '62cdeeb172ad7ade7aa7d9e069da5790f12331bfa00177787a1d0810c67dc3b2b4',
  ],
};
const X25519 = { name: '25519', algorithm: { name: 'X25519' }, publicBytes: 32 };
/** What PKCS #8 puts before an X25519 key. */
const PKCS8 = '302e020100300506032b656e04220420';

const bytes = (hex) => new Uint8Array(Buffer.from(hex, 'hex'));

async function keyPairOf(hex) {
  const key = Buffer.from(PKCS8 + hex, 'hex');
  const spki = createPublicKey(createPrivateKey({ key, format: 'der', type: 'pkcs8' })).export({
    type: 'spki',
    format: 'der',
  });
  return {
    privateKey: await crypto.subtle.importKey('pkcs8', key, X25519.algorithm, false, ['deriveBits']),
    publicKey: new Uint8Array(spki.subarray(-32)),
  };
}

const party = async () => ({
  curve: P256,
  prologue: bytes('01'),
  own: await newKeyPair(),
  ephemeral: await newKeyPair(),
});
const flipped = (message, bit) =>
  message.map((byte, at) => (at === (bit >> 3) % message.length ? byte ^ (1 << (bit & 7)) : byte));

describe('the Noise handshake', (test) => {
  test('it gives the published messages, byte for byte', async () => {
    const [initiator, responder] = await Promise.all(
      [VECTOR.initiator, VECTOR.responder].map(async ([own, ephemeral]) => ({
        curve: X25519,
        prologue: bytes(VECTOR.prologue),
        own: await keyPairOf(own),
        ephemeral: await keyPairOf(ephemeral),
      })),
    );
    const payloads = VECTOR.payloads.map(bytes);
    const { message, finish } = await initiate(initiator, responder.own.publicKey, payloads[0]);
    const { reply, initiatorKey, ciphers: far } = await respond(responder, message, payloads[1]);
    const near = await finish(reply);
    const sealed = [
      near.sending.seal(payloads[2]),
      far.sending.seal(payloads[3]),
      near.sending.seal(payloads[4]),
    ];
    assert.deepEqual([message, reply, ...sealed], VECTOR.messages.map(bytes));
    assert.deepEqual(initiatorKey, initiator.own.publicKey);
    assert.deepEqual(far.receiving.open(sealed[0]), payloads[2]);
    assert.deepEqual(near.receiving.open(sealed[1]), payloads[3]);
  });

  test('any changed bit of either message ends it, and so does another key', async () => {
    const [browser, relay, other] = await Promise.all([party(), party(), party()]);
    await fc.assert(
      fc.asyncProperty(fc.nat(8 * 162), async (bit) => {
        const { message, finish } = await initiate(browser, relay.own.publicKey);
        await assert.rejects(respond(relay, flipped(message, bit)));
        await assert.rejects(respond(relay, message.subarray(0, bit % message.length)));
        await assert.rejects(finish(flipped((await respond(relay, message)).reply, bit)));
      }),
      { seed: 1, numRuns: 40 },
    );
    await assert.rejects(respond(other, (await initiate(browser, relay.own.publicKey)).message));
  });

  test("a browser's key cannot be read", async () => {
    await assert.rejects(crypto.subtle.exportKey('pkcs8', (await newKeyPair()).privateKey));
  });
});
