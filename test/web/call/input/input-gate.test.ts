import assert from 'node:assert/strict';
import { InputGate } from '../../../../web/call/input/pointer/input-gate.js';
import { describe } from '../../../support/suite.js';

describe('input behind a click that waits', (test) => {
  test('keeps its order, but a key that the host already has is let go at once', () => {
    const sent = [];
    const gate = new InputGate(({ code, down }) => sent.push(`${code} ${down ? 'down' : 'up'}`));
    const key = (code, down) => gate.send({ kind: 'key', code, down });
    for (const code of [225, 4]) key(code, true);
    gate.hold();
    gate.point(() => sent.push('click'));
    for (const [code, down] of [
      [4, false],
      [5, true],
      [5, false],
      [225, false],
    ])
      key(code, down);
    gate.open();
    assert.deepEqual(sent, ['225 down', '4 down', '4 up', 'click', '5 down', '5 up', '225 up']);
  });
});
