import assert from 'node:assert/strict';
import { GATEWAY, SETUP_RECORD } from '../../config/service.js';
import { undoSetup } from '../../setup/carry-out.js';
import { parseJoinCode } from '../../setup/gateway/join-code.js';
import { readStore } from '../../setup/gateway/store.js';
import { readRecord } from '../../setup/record.js';
import { computer, snapshot } from '../setup/computer.js';
import { describeReleases } from './releases.js';

describeReleases("Setup's files", 'setup', (test, release) => {
  for (const [name, record] of [
    ['relay', SETUP_RECORD],
    ['joined-relay', SETUP_RECORD],
    ['gateway', GATEWAY.record],
  ]) {
    const { before, after } = release.json(`setup/${name}.json`);
    const { version, changes } = JSON.parse(after[record]);

    test(`a ${name}'s record, of version ${version}, is read whole and undone byte for byte`, () => {
      const root = computer(after);
      assert.deepEqual(readRecord(root, record), changes);
      undoSetup(root, record);
      // A gateway keeps its keys.
      const left = snapshot(root).filter(([path]) => path !== GATEWAY.store);
      assert.deepEqual(left.sort(), snapshot(computer(before)).sort());
    });
  }

  test("a gateway's keys and relays are read whole", () => {
    const { after } = release.json('setup/gateway.json');
    assert.deepEqual(readStore(computer(after)), JSON.parse(after[GATEWAY.store]));
  });

  test('a join code holds the same enrolment', () => {
    const { code, enrolment } = release.json('setup/join-code.json');
    assert.deepEqual(parseJoinCode(code), enrolment);
  });
});
