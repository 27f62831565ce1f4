import assert from 'node:assert/strict';
import protobuf from 'protobufjs';
import { callMethod, seatMethod } from '../../transport/messages.js';
import { describeReleases } from './releases.js';
import { assertKeeps } from './shape.js';

/** What only protocol version 1 sent. The host's sound and screens come in a Bundle. */
const RETIRED = ['HostMedia', 'media'];

/** Every RPC, field and enum value. A oneof may gain members, so its list becomes a set. */
const definitionsIn = (path) =>
  JSON.parse(JSON.stringify(protobuf.loadSync(path)), (key, value) => {
    if (RETIRED.includes(key)) return undefined;
    if (key !== 'oneof') return value;
    return Object.fromEntries(value.filter((name) => !RETIRED.includes(name)).map((name) => [name, true]));
  });

describeReleases('The .proto', 'surface/farcam.proto', (test, release) => {
  test('every RPC keeps its path, and every field its name, number and type', () => {
    assert.deepEqual([callMethod.path, seatMethod.path], ['/farcam.v1.Relay/Call', '/farcam.v1.Relay/Seat']);
    const released = definitionsIn(release.path('surface/farcam.proto'));
    assertKeeps(definitionsIn('transport/farcam.proto'), released, 'farcam.proto');
  });
});
