import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import fc from 'fast-check';
import { checkEndpoints, endpointsNeeded, endpointsOf } from '../../gadget/usb/endpoints.js';
import { seatCodec } from '../../transport/messages.js';
import { holds } from '../support/checks.js';
import { describe, temporaryFolder } from '../support/suite.js';

describe('input', (test) => {
  test("the seat's messages survive the wire, and no bytes make its reader throw", () => {
    for (const request of [
      { type: 'open', facility: 'feed-2' },
      { type: 'ack', seq: 3 },
      { type: 'beat', seenUs: 2 ** 45 },
      { type: 'input', seenUs: 5, input: { kind: 'point', x: 0.25, y: 1 } },
    ])
      assert.deepEqual(seatCodec.decodeClient(seatCodec.encodeClient(request)), request);
    assert.equal(
      seatCodec.decodeClient(
        seatCodec.encodeClient({ type: 'input', seenUs: 0, input: { kind: 'move', x: NaN, y: 0 } }),
      ),
      undefined,
    );
    holds(
      fc.property(fc.uint8Array(), (bytes) =>
        assert.doesNotThrow(() => seatCodec.decodeClient(Buffer.from(bytes))),
      ),
    );
  });

  test('the doctor says when the functions need more endpoints than the controller has', () => {
    const debugfs = temporaryFolder();
    for (const name of ['ep0in', 'ep0out', 'ep1in', 'ep1out', 'ep2in', 'ep2out', 'ep3in'])
      mkdirSync(`${debugfs}/usb/small/${name}`, { recursive: true });
    const check = (functions, release) =>
      checkEndpoints('small', endpointsNeeded(functions, release), endpointsOf('small', debugfs));
    assert.match(
      check({ speaker: true, hid: false }, '6.12.1'),
      /2 IN and 1 OUT are needed, of 3 IN and 2 OUT/,
    );
    assert.throws(
      () => check({ speaker: true, hid: true }, '6.12.1'),
      /need 5 IN and 1 OUT .* Leave out --hid-out/,
    );
    assert.throws(() => check({ speaker: true, hid: true }, '5.10.0-rpi'), /need 6 IN and 4 OUT/);
  });
});
