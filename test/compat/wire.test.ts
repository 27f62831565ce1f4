import assert from 'node:assert/strict';
import protobuf from 'protobufjs';
import { callMethod, codec, seatCodec, seatMethod } from '../../transport/messages.js';
import { Cutter, Joiner } from '../../transport/nats/pieces.js';
import { hexOf, withBytes, withHex } from './hex.js';
import { describeReleases } from './releases.js';
import { assertKeeps } from './shape.js';

const CODINGS = {
  ClientMessage: { encode: codec.encodeClient, decode: codec.decodeClient },
  RelayMessage: { encode: codec.encodeRelay, decode: codec.decodeRelay },
  SeatRequest: { encode: seatCodec.encodeClient, decode: seatCodec.decodeClient },
  SeatEvent: { encode: seatCodec.encodeRelay, decode: seatCodec.decodeRelay },
};

const bytesOf = (hex) => Buffer.from(hex, 'hex');

/** Every RPC, field and enum value. A oneof may gain members, so its list becomes a set. */
const definitionsIn = (path) =>
  JSON.parse(JSON.stringify(protobuf.loadSync(path)), (key, value) =>
    key === 'oneof' ? Object.fromEntries(value.map((member) => [member, true])) : value,
  );

describeReleases('The wire', (test, release) => {
  const wire = release.json('wire.json');
  const proto = release.path('surface/farcam.proto');
  const schema = protobuf.loadSync(proto);

  test('every RPC keeps its path, and every field its name, number and type', () => {
    assert.deepEqual([callMethod.path, seatMethod.path], wire.paths);
    assertKeeps(definitionsIn('transport/farcam.proto'), definitionsIn(proto), 'farcam.proto');
  });

  for (const [name, { encode, decode }] of Object.entries(CODINGS)) {
    const type = schema.lookupType(name);
    const asReleaseReads = (bytes) =>
      withHex(type.toObject(type.decode(bytes), { longs: Number, defaults: true, oneofs: true }));

    test(`every kind of ${name} is read as it was meant`, () => {
      const kinds = new Set(wire[name].map(({ hex }) => type.decode(bytesOf(hex)).kind));
      assert.deepEqual(kinds, new Set(type.oneofs.kind.oneof));
      for (const { hex, meaning } of wire[name])
        assertKeeps(withHex(decode(bytesOf(hex)) ?? {}), meaning, `${name} ${meaning.type}`);
    });

    test(`every kind of ${name} is written so that the release reads the same`, () => {
      for (const { hex, meaning } of wire[name])
        assert.deepEqual(asReleaseReads(encode(withBytes(meaning))), asReleaseReads(bytesOf(hex)));
    });
  }

  test('a message is cut into the same pieces for NATS, and joined from them', () => {
    const { hex, pieceBytes, pieces } = wire.helloOverNats;
    assert.deepEqual(new Cutter().cut(bytesOf(hex), pieceBytes).map(hexOf), pieces);
    const joiner = new Joiner();
    const joined = pieces.flatMap((piece) => joiner.join(bytesOf(piece), Infinity) ?? []);
    assert.deepEqual(joined.map(hexOf), [hex]);
  });
});
