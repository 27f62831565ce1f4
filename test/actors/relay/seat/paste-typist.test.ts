import assert from 'node:assert/strict';
import fc from 'fast-check';
import { PasteTypist, planPaste } from '../../../../actors/relay/seat/input/paste-typist.js';
import { ReportQueue } from '../../../../actors/relay/seat/input/report-queue.js';
import { loadKeymap } from '../../../../config/layouts/build-keymap.js';
import { VirtualTime } from '../../../simulator/virtual-time.js';
import { holds } from '../../../support/checks.js';
import { describe } from '../../../support/suite.js';

const CAPS_LOCK = 57;
const keymap = loadKeymap('us', 'macos');

/** A Mac, which ignores a brief press of Caps Lock, and where Shift does not undo it. Its light follows 30 ms later. */
function pasteOnMac(text, { capsLock = true, keyWorks = true } = {}) {
  const time = new VirtualTime();
  const clock = time.clock();
  const host = { text: '', capsLock, light: capsLock, switches: 0, held: 0, heldUs: 0 };
  function write(_, [modifiers, , key]) {
    if (!key && host.held === CAPS_LOCK && keyWorks && clock.nowUs() - host.heldUs >= 100_000) {
      host.capsLock = !host.capsLock;
      host.switches++;
      clock.setTimeout(() => (host.light = host.capsLock), 30);
    }
    if (key && key < 30) host.text += String.fromCharCode(key + (modifiers || host.capsLock ? 61 : 93));
    Object.assign(host, { held: key, heldUs: clock.nowUs() });
    return 'written';
  }
  const queue = new ReportQueue(clock, { write }, { hostTakes() {}, caughtUp() {}, broke: assert.ifError });
  const plan = planPaste(text, keymap, () => host.light);
  const typist = new PasteTypist(clock, queue, plan, {
    rate: 50,
    mayType: () => true,
    done: () => typist.stop(''),
  });
  return { time, host, typist };
}

describe('a paste under Caps Lock', (test) => {
  test('any text comes out the same, and the lock is switched at most twice and left as it was', () =>
    holds(
      fc.asyncProperty(fc.stringMatching(/^[a-zA-Z]{1,12}$/), fc.boolean(), async (text, capsLock) => {
        const { time, host, typist } = pasteOnMac(text, { capsLock });
        await time.run(1);
        assert.deepEqual([host.text, host.capsLock, host.held], [text, capsLock, 0]);
        assert.equal(host.switches, capsLock && /[a-z]/.test(text) ? 2 : 0);
        assert.deepEqual(typist.progress, { typed: text.length, total: text.length, ended: true, error: '' });
      }),
      50,
    ));

  test('a lock that stays on stops the paste before a wrong letter', async () => {
    const { time, host, typist } = pasteOnMac('ABcd', { keyWorks: false });
    await time.run(3);
    assert.equal(host.text, 'AB');
    assert.match(typist.progress.error, /^Caps Lock is on at the host.* stopped after 2 of 4 characters/);
  });

  test('cancelling while the key is down lets it go', async () => {
    const { time, host, typist } = pasteOnMac('abc');
    await time.run(0.06);
    assert.equal(host.held, CAPS_LOCK);
    typist.stop('');
    await time.run(1);
    assert.deepEqual([host.held, host.text, typist.progress.typed], [0, '', 0]);
  });

  test('a layout without the key refuses the text whole', () =>
    assert.throws(() => planPaste('a', loadKeymap('us(colemak)', 'macos'), () => true), /Nothing was typed/));
});
