import assert from 'node:assert/strict';
import { buildKeyTable } from '../../../config/layouts/build-keymap.js';
import { readTables } from '../../../config/layouts/tables.js';
import { strokesFor } from '../../../model/input/keymap.js';
import { describe } from '../../support/suite.js';
import { xkbHost } from '../../support/host/xkb-host.js';

const tables = readTables();

/** Types all that each layout offers into one host, so that what a character leaves behind spoils the next. */
function judge(system, capsLock) {
  const wrong = [];
  let count = 0;
  for (const name of Object.keys(tables.xkb.layouts)) {
    const table = buildKeyTable(tables, name, system);
    const host = xkbHost(name, { capsLock });
    for (const character of [...Object.keys(table.characters), ...(table.lacksTabKey ? '' : '\t'), '\n']) {
      const strokes = strokesFor(character, table, capsLock);
      // A layout without a Caps Lock key refuses what the lock leaves no way to.
      if (!strokes && capsLock && !table.hasCapsLockKey) continue;
      const reports = strokes.flatMap(({ usage, modifiers }) => [
        [modifiers, 0],
        [modifiers, 0, usage],
        [0, 0],
      ]);
      const typed = reports.map((report) => host.read(report)).join('');
      if (typed !== character || host.capsLock !== capsLock)
        wrong.push(`${name}: "${character}" gave "${typed}"`);
      count++;
    }
    host.close();
  }
  console.log(
    `${count - wrong.length} of ${count} characters, in ${Object.keys(tables.xkb.layouts).length} layouts`,
  );
  assert.deepEqual(wrong.slice(0, 40), []);
}

describe('every layout, as libxkbcommon reads the reports', (test) => {
  for (const system of ['linux', undefined])
    for (const capsLock of [false, true])
      test(`each character comes out right for ${system ?? 'no named system'}, with Caps Lock ${capsLock ? 'on' : 'off'}`, () =>
        judge(system, capsLock));
});
