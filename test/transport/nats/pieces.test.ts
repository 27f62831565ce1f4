import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Cutter, Joiner } from '../../../transport/nats/pieces.js';
import { holds } from '../../support/checks.js';
import { describe } from '../../support/suite.js';

describe('a message in pieces', (test) => {
  test('whatever pieces are lost, only whole messages come out, in order', () =>
    holds(
      fc.property(
        fc.array(fc.uint8Array({ maxLength: 60, size: 'max' })),
        fc.func(fc.nat(6)),
        (messages, dice) => {
          const cutter = new Cutter();
          const joiner = new Joiner();
          let count = 0;
          for (const message of messages) {
            const pieces = cutter.cut(message, 20);
            const kept = pieces.filter(() => dice(count++) > 0);
            const joined = kept.flatMap((piece) => joiner.join(piece, 60) ?? []);
            assert.ok(pieces.every(({ length }) => length <= 20));
            assert.deepEqual(joined, kept.length === pieces.length ? [Buffer.from(message)] : []);
          }
        },
      ),
    ));
});
