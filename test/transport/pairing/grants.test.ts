import assert from 'node:assert/strict';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname } from 'node:path';
import { Subject } from 'rxjs';
import { standingOf } from '../../../config/stores/grant.js';
import { idOfSecret, PairingStore } from '../../../config/stores/pairing-store.js';
import { admitLink } from '../../../transport/pairing/admission.js';
import { runInProcess } from '../../support/in-process.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { withClock } from '../../support/with-clock.js';

const DAY_MS = 86_400_000;
const inDays = (days, work) => withClock(Date.now() + days * DAY_MS, work);
const newStore = () => new PairingStore(temporaryFolder());
const restarted = (store) => new PairingStore(dirname(store.folder));
const pair = (store, ...args) =>
  runInProcess(['pair', '--state-dir', dirname(store.folder), ...args], { home: temporaryFolder() });
const standings = (store) =>
  store
    .grants()
    .map((grant) => `${grant.name} ${standingOf(grant)}`)
    .sort();

/** Has these functions of node:fs fail as they do on a disk that is full or read-only. */
async function withFailing(names, code, work) {
  const real = Object.fromEntries(names.map((name) => [name, fs[name]]));
  for (const name of names) fs[name] = () => assert.fail(Object.assign(new Error(code), { code }));
  syncBuiltinESMExports();
  try {
    return await work();
  } finally {
    Object.assign(fs, real);
    syncBuiltinESMExports();
  }
}

describe('what has expired', (test) => {
  test('a link that was refused stays dead when the clock goes back, also after a restart', async () => {
    for (const days of [1, 5000, -30]) {
      const store = newStore();
      const link = await store.invite('phone', true, 15, 1);
      const madeMs = Date.now();
      // The clock of the last case is behind, which is as if the link were from the future.
      await inDays(days, () => assert.rejects(store.redeem(link), /link is expired/));
      for (const unixMs of [madeMs, madeMs - 3_600_000, 0])
        await withClock(unixMs, () => assert.rejects(restarted(store).redeem(link), /link is expired/));
      assert.deepEqual(standings(store), ['phone expired']);
    }
  });

  test('a link that was listed as expired stays dead too', async () => {
    const store = newStore();
    const link = await store.invite('phone', true, 15, 1);
    assert.match((await inDays(1, () => pair(store, '--list'))).stdout, /phone +invitation +expired/);
    await assert.rejects(store.redeem(link), /link is expired/);
  });

  test('a link waits for a clock that is not set, and is not called expired', async () => {
    const store = newStore();
    const link = await store.invite('phone', true, 15, 1);
    await withClock(0, () => assert.rejects(store.redeem(link), /waiting \("phone"\) for the relay's clock/));
    assert.equal(store.admit('browser', idOfSecret(await store.redeem(link))).name, 'phone');
  });

  test('a credential of any kind that was refused stays dead, can be revoked, and can be paired anew', async () => {
    for (const kind of ['certificate', 'browser', 'whip', 'browser-key']) {
      const store = newStore();
      const expires = new Date(Date.now() + DAY_MS).toISOString();
      const grant = { id: 'a1', kind, name: 'desk', input: false, expires };
      await store.save(grant);
      await inDays(2, () => assert.throws(() => store.admit(kind, 'a1'), /expired.*UTC\. Ask the/));
      for (const unixMs of [Date.now(), 0])
        await withClock(unixMs, () => assert.throws(() => restarted(store).admit(kind, 'a1'), /is expired/));
      assert.ok(store.hasGrants());
      assert.equal(await store.revoke('desk'), 1);
      assert.deepEqual(standings(store), ['desk revoked']);
      await store.save(grant);
      assert.equal(store.admit(kind, 'a1').name, 'desk');
    }
  });

  test('a link stays dead on a disk that is full, and until a restart on one that is read-only', async () => {
    for (const [failing, code] of [
      [['renameSync'], 'ENOSPC'],
      [['renameSync', 'rmSync'], 'EROFS'],
    ]) {
      const store = newStore();
      const id = idOfSecret(await store.invite('phone', true, 15, 1));
      await withFailing(failing, code, () =>
        inDays(1, () => assert.throws(() => store.admit('invitation', id), /link is expired/)),
      );
      assert.throws(
        () => new PairingStore(dirname(store.folder)).admit('invitation', id),
        /link is (expired|used already)/,
      );
    }
  });
});

describe('a browser that opens a later link', (test) => {
  const WAYS = {
    'with a key': async (store, link) => void (await store.redeemFor(link, 'browser-key', 'key')),
    'with a cookie': (store, link, held) => store.redeem(link, held),
  };
  for (const [way, open] of Object.entries(WAYS)) {
    test(`${way} has only the last name, and revoking an earlier one says so`, async () => {
      const store = newStore();
      let held;
      for (const name of ['desk', 'guest', 'last'])
        held = await open(store, await store.invite(name, name === 'desk', 15, 1), held);
      assert.deepEqual(standings(store), ['desk replaced', 'guest replaced', 'last valid']);

      const { code, stdout } = await pair(store, 'desk', '--revoke');
      assert.equal(code, 0);
      assert.match(stdout, /^desk has no credential left\.\n.*still paired as "last".*pair last --revoke\n$/);
      assert.equal((await pair(store, 'last', '--revoke')).stdout, "Revoked 1 of last's credentials.\n");
      assert.match((await pair(store, 'desk', '--revoke')).stderr, /"desk" has no valid credential/);
    });
  }
});

describe('an open stream', (test) => {
  test("ends when its grant's name or input right changes", async () => {
    const first = { name: 'desk', input: true };
    const streams = [first, { ...first, name: 'guest' }, { ...first, input: false }].map((later) => {
      const stream = { sent: [], checks: 0, ended: false };
      const link = { incoming$: new Subject(), send: (message) => stream.sent.push(message), close() {} };
      const admit = () => ({ ...(stream.checks++ === 0 ? first : later) });
      admitLink(link, { admit: () => () => {}, refused() {} }, admit, ({ incoming$ }) =>
        incoming$.subscribe({ complete: () => (stream.ended = true) }),
      );
      return Object.assign(stream, { link });
    });
    await until('each to be checked again', () => streams.every(({ checks }) => checks > 1));
    assert.deepEqual(
      streams.map(({ ended, sent }) => [ended, sent[0]?.code]),
      [
        [false, undefined],
        [true, 'unauthorized'],
        [true, 'unauthorized'],
      ],
    );
    streams[0].link.incoming$.complete();
  });
});
