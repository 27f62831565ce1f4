import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import fc from 'fast-check';
import { describeNat } from '../../cli/doctor/network/check-udp.js';
import {
  addressIn,
  ATTRIBUTE,
  decodeResponse,
  encodeBound,
  encodeRequest,
  isSignedWith,
  METHOD,
} from '../../transport/stun/message.js';
import { natKind } from '../../transport/stun/nat-kind.js';
import { tryTurn } from '../../transport/stun/try-turn.js';
import { holds } from '../support/checks.js';
import { afterTest, describe } from '../support/suite.js';

const hex = (text) => Buffer.from(text, 'hex');
const SUCCESS = 0x0100;
const ERROR = 0x0110;
/** The transaction of RFC 5769's sample responses. */
const SAMPLE_ID = hex('b7e7a701bc34d686fa87dfae');

/** A response differs from a request only in its class. */
const response = (type, attributes, id = SAMPLE_ID) => encodeRequest({ method: type, attributes }, id);
const errorCode = (code, reason = '') => [
  ATTRIBUTE.errorCode,
  Buffer.concat([Buffer.of(0, 0, Math.floor(code / 100), code % 100), Buffer.from(reason)]),
];

const bytes = (options) => fc.uint8Array(options).map((array) => Buffer.from(array));
const attributeLists = fc.uniqueArray(
  fc.tuple(fc.constantFrom(...Object.values(ATTRIBUTE)), bytes({ maxLength: 24 })),
  {
    selector: ([type]) => type,
  },
);

describe('STUN messages', (test) => {
  test("the addresses of RFC 5769's samples are read", () => {
    const read = (value) =>
      addressIn(
        decodeResponse(response(0x0101, [[ATTRIBUTE.xorMappedAddress, hex(value)]])),
        ATTRIBUTE.xorMappedAddress,
      );
    assert.deepEqual(read('0001a147e112a643'), { host: '192.0.2.1', port: 32_853 });
    assert.deepEqual(read('0002a1470113a9faa5d3f179bc25f4b5bed2b9d9'), {
      host: '2001:db8:1234:5678:11:2233:4455:6677',
      port: 32_853,
    });
    for (const damaged of ['', '0001a147', '0002a147e112a643', '0003a147e112a643'])
      assert.equal(read(damaged), undefined);
  });

  test('attributes of any length come back, and neither a part of a response nor a request is one', () =>
    holds(
      fc.property(attributeLists, fc.nat(), (attributes, cut) => {
        const whole = response(SUCCESS | METHOD.allocate, attributes);
        assert.deepEqual(decodeResponse(whole).attributes, new Map(attributes));
        assert.equal(decodeResponse(whole.subarray(0, cut % whole.length)), undefined);
        assert.equal(decodeResponse(response(METHOD.allocate, attributes)), undefined);
      }),
    ));

  test('a signature holds only for its own key and the whole message', () =>
    holds(
      fc.property(attributeLists, fc.nat(), (all, place) => {
        const key = Buffer.from('password');
        const attributes = all.filter(([type]) => type !== ATTRIBUTE.messageIntegrity);
        const request = encodeRequest({ method: METHOD.binding, attributes, key }, SAMPLE_ID);
        assert.ok(isSignedWith(request, key));
        assert.ok(!isSignedWith(request, Buffer.from('another')));
        assert.ok(!isSignedWith(request.subarray(0, place % request.length), key));
        // The first four bytes hold the length, which is not signed as it stands.
        request[4 + (place % (request.length - 4))] ^= 1;
        assert.ok(!isSignedWith(request, key));
      }),
    ));

  test("the answer to a check states its address as RFC 5769's sample does", () => {
    const request = encodeRequest({ method: METHOD.binding, attributes: [] }, SAMPLE_ID);
    const answer = encodeBound(request, { host: '192.0.2.1', port: 32_853 }, Buffer.from('password'));
    const { id, attributes, error } = decodeResponse(answer);
    assert.deepEqual([id, error], [SAMPLE_ID, undefined]);
    assert.deepEqual(attributes.get(ATTRIBUTE.xorMappedAddress), hex('0001a147e112a643'));
  });

  test('no damage makes the reader throw, or lets a control character into a reason', () => {
    const damages = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
    let errorsRead = 0;
    const property = fc.property(
      fc.constantFrom(SUCCESS, ERROR),
      attributeLists,
      damages,
      (kind, attributes, changes) => {
        const packet = response(kind | METHOD.binding, attributes);
        for (const [at, byte] of changes) packet[at % packet.length] = byte;
        const read = decodeResponse(packet);
        if (!read) return;
        for (const type of read.attributes.keys()) addressIn(read, type);
        if (read.error) errorsRead++;
        assert.match(read.error?.reason ?? '', /^[ -~]*$/);
      },
    );
    holds(property, 2000);
    assert.ok(errorsRead > 20, `${errorsRead}`);
  });
});

describe('a TURN allocation', (test) => {
  test("it outlasts a lost packet, another transaction's answer and a stale nonce", async () => {
    const server = createSocket('udp4').bind(0, '127.0.0.1');
    afterTest(() => server.close());
    await once(server, 'listening');
    const challenge = (code, nonce) => [
      errorCode(code),
      [ATTRIBUTE.realm, Buffer.from('test')],
      [ATTRIBUTE.nonce, Buffer.from(nonce)],
    ];
    let heard = 0;
    server.on('message', (request, { port, address }) => {
      const answer = (kind, attributes, id = request.subarray(8, 20)) =>
        server.send(response(kind | request.readUInt16BE(0), attributes, id), port, address);
      if (heard++ === 0) answer(ERROR, [errorCode(500)], SAMPLE_ID);
      else if (request.includes('second nonce')) answer(SUCCESS, []);
      else
        answer(
          ERROR,
          request.includes('first nonce') ? challenge(438, 'second nonce') : challenge(401, 'first nonce'),
        );
    });
    const login = {
      kind: 'turn',
      host: '127.0.0.1',
      port: server.address().port,
      username: 'me',
      password: 'word',
    };
    assert.deepEqual(await tryTurn(login), {
      type: 'allocated',
      relayed: undefined,
      open: false,
      released: true,
    });
  });
});

describe('the kind of NAT', (test) => {
  const own = ['10.0.0.2', '2001:db8::2'];
  const seen = (host, port) => ({ ownPort: 5000, seenAs: { host, port } });
  const silent = { ownPort: 5000, seenAs: undefined };
  const inside = seen('10.0.0.2', 5000);

  for (const [kind, when, sightings] of [
    ['none', "a server sees this computer's own address", [inside, silent]],
    ['none', 'only IPv6 answers, untranslated', [silent, seen('2001:db8::2', 5000)]],
    ['ordinary', 'the port is kept', [seen('192.0.2.1', 5000), seen('192.0.2.1', 5000)]],
    ['ordinary', 'all see one other port', [seen('192.0.2.1', 7), seen('192.0.2.1', 7), silent]],
    ['ordinary', 'one server is inside it', [inside, seen('192.0.2.1', 7), seen('192.0.2.1', 7)]],
    [
      'ordinary',
      'IPv6 has its own mapping',
      [seen('2001:db8::9', 8), seen('192.0.2.1', 7), seen('192.0.2.1', 7)],
    ],
    ['symmetric', 'the ports differ', [seen('192.0.2.1', 7), seen('192.0.2.1', 8)]],
    ['symmetric', 'the addresses differ', [seen('192.0.2.1', 7), seen('192.0.2.2', 7)]],
    ['blocked', 'nothing answers', [silent, silent]],
    ['unknown', 'only one server is beyond it', [inside, seen('192.0.2.1', 7), silent]],
    ['unknown', 'a server answers and will not tell', [{ ...silent, refusal: '401 Unauthorized' }]],
  ])
    test(`it is ${kind} when ${when}`, () => assert.equal(natKind(sightings, own), kind));

  test('each verdict names its own kind and no other, and those that hinder calls give a fix', () => {
    const kindsIn = (text) => text.match(/none|ordinary|symmetric|blocked/g) ?? [];
    for (const kind of ['none', 'ordinary']) assert.deepEqual(kindsIn(describeNat(kind)), [kind]);
    for (const [kind, named, fix] of [
      ['symmetric', ['symmetric'], /forward --udp-port/],
      ['blocked', ['blocked'], /Let UDP out/],
      ['unknown', [], /Add another to --ice-server/],
    ])
      assert.throws(
        () => describeNat(kind),
        ({ message }) => (assert.deepEqual(kindsIn(message), named), fix.test(message)),
      );
  });
});
