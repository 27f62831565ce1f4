import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import fc from 'fast-check';
import { checkEndpoints, endpointsNeeded, endpointsOf } from '../../gadget/usb/endpoints.js';
import { USAGE_BY_NAME } from '../../model/input/keys.js';
import { LAYOUTS, planPaste } from '../../model/input/layouts.js';
import { seatCodec } from '../../transport/messages.js';
import { holds } from '../support/checks.js';
import { describe, temporaryFolder } from '../support/suite.js';

const ASCII = String.fromCharCode(...Array.from({ length: 95 }, (_, at) => 32 + at));

describe('input', (test) => {
  test('every layout types all of ASCII, each character with strokes of its own', () => {
    for (const layout of Object.keys(LAYOUTS))
      assert.equal(new Set(planPaste(ASCII, layout).map((each) => JSON.stringify(each))).size, 95, layout);
  });

  test('a layout decides the key, and a dead key is followed by a space', () => {
    const strokes = (text, layout) =>
      planPaste(text, layout)
        .flat()
        .map(({ usage, modifiers }) => [usage, modifiers]);
    const [y, q, two, quote] = ['KeyY', 'KeyQ', 'Digit2', 'Quote'].map((name) => USAGE_BY_NAME.get(name));
    assert.deepEqual(
      [strokes('@', 'us'), strokes('@', 'gb'), strokes('@z', 'de')],
      [
        [[two, 2]],
        [[quote, 2]],
        [
          [q, 0x40],
          [y, 0],
        ],
      ],
    );
    assert.deepEqual(strokes('^', 'de'), [
      [53, 0],
      [44, 0],
    ]);
  });

  test('a text reads the same with a BOM, CRLF or combining accents, and a long one is refused', () => {
    assert.deepEqual(planPaste('\uFEFFa\u0308\r\nb\r', 'de'), planPaste('ä\nb\n', 'de'));
    assert.throws(() => planPaste('x'.repeat(10_001), 'us'), /At most 10000/);
    assert.throws(() => planPaste('a\u00a0\0', 'us'), /cannot type U\+00A0, U\+0000/);
  });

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
