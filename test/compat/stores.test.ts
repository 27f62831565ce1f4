import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MuteStore } from '../../config/stores/mute-store.js';
import { idOfSecret, PairingStore } from '../../config/stores/pairing-store.js';
import { SpeedStore, thisBoard } from '../../config/stores/speed-store.js';
import { writeBugReport } from '../../dist/cli/doctor/bug-report.js';
import { pointOf, tunnelKey } from '../../transport/pairing/tunnel-key.js';
import { temporaryFolder } from '../support/suite.js';
import { describeReleases, readJson } from './releases.js';
import { assertKeeps } from './shape.js';

describeReleases('The stores', 'state/speed.json', (test, release) => {
  test('a mute is restored, with the camera left on, and written as it was', async () => {
    const off = new MuteStore(release.copyOfState(), 'client', () => {}).restore();
    assert.deepEqual(off, { muted: true, camera_paused: false });
    const folder = temporaryFolder();
    await new MuteStore(folder, 'client', assert.fail).save(off);
    assertKeeps(readJson(folder, 'mute-client.json'), release.json('state/mute-client.json'), 'the mute');
  });

  test('every figure of the speed is used on the board that it was measured on', () => {
    const stored = release.json('state/speed.json');
    const store = new SpeedStore(temporaryFolder());
    writeFileSync(store.path, JSON.stringify({ ...stored, board: thisBoard() }));
    assert.deepEqual({ ...store.load(assert.fail), version: 1, board: stored.board }, stored);
  });

  test("a WHIP token and a browser's key are admitted, and the relay's key is the one that the browser knows", () => {
    const store = new PairingStore(release.copyOfState());
    const { own, relayKey } = release.json('browser-keys.json').record;
    assert.deepEqual(store.admit('whip', idOfSecret(release.text('whip-token.txt'))), {
      name: 'test-whip',
      input: false,
    });
    assert.deepEqual(store.admit('browser-key', idOfSecret(Buffer.from(own.publicKey))), {
      name: 'test-browser-key',
      input: true,
    });
    assert.deepEqual([...pointOf(tunnelKey(store))], relayKey);
  });

  test('a bug report has its first line, and every section in its place', async () => {
    const outline = (report) => report.match(/^(Farcam report|## ).*/gm);
    const path = join(temporaryFolder(), 'report.txt');
    await writeBugReport(path, [], { gadget: 'farcam' }, {});
    const released = outline(release.text('bug-report.txt'));
    const today = outline(readFileSync(path, 'utf8'));
    assert.deepEqual(
      today.filter((line) => released.includes(line)),
      released,
    );
  });
});
