import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, createServer } from 'node:tls';
import { parseHost } from '../../../config/net/address.js';
import { readCredential } from '../../../config/stores/credential.js';
import { idOfSecret, PairingStore } from '../../../config/stores/pairing-store.js';
import { systemClock } from '../../../model/system-clock.js';
import { listen } from '../../../transport/grpc/listener.js';
import { Authority } from '../../../transport/pairing/authority.js';
import { serverIdentity } from '../../../transport/pairing/server-identity.js';
import { grpcStream } from '../../support/callers/raw-streams.js';
import { afterTest, describe, temporaryFolder } from '../../support/suite.js';
import { withClock } from '../../support/with-clock.js';

const DAY_MS = 86_400_000;
const realNow = Date.now;

async function paired() {
  const store = new PairingStore(temporaryFolder());
  await serverIdentity(store);
  const credential = await (await Authority.open(store)).issueClient('laptop', 365, false);
  const logs = [];
  const log = (_, message) => logs.push(message);
  async function start() {
    const welcome = (link) => link.send({ type: 'ready' });
    const listener = await listen(
      { host: '127.0.0.1', port: 0 },
      { store, required: true },
      { call: welcome },
      { clock: systemClock, log },
    );
    afterTest(() => listener.close());
    return async (offered = credential) => {
      const answer = await grpcStream(`127.0.0.1:${listener.address.port}`, 'call', offered).answer(
        'ready',
        'refusal',
      );
      return answer?.refusal?.detail ?? answer?.kind;
    };
  }
  return { store, credential, logs, log, start };
}

/** What OpenSSL says of the relay's certificate, for one who trusts `ca` and asks for `host`. */
async function verdict(store, ca, host) {
  const pem = store.read('server.pem');
  const server = createServer({ cert: pem, key: pem }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const socket = connect({ port: server.address().port, host: '127.0.0.1', ca, checkServerIdentity() {} });
  const result = await once(socket, 'secureConnect').then(
    () =>
      new X509Certificate(pem)[/:|^[\d.]+$/.test(host) ? 'checkIP' : 'checkHost'](host)
        ? 'trusted'
        : 'another name',
    (error) => error.message,
  );
  socket.destroy();
  server.close();
  return result;
}

describe('pairing and the clock', (test) => {
  test('a relay that started two years ahead names the clock, and recovers when it is set', async () => {
    const { store, credential, logs, start } = await paired();
    const id = new X509Certificate(credential.cert).serialNumber.toLowerCase();
    const call = await withClock(realNow() + 730 * DAY_MS, () => {
      assert.throws(() => store.admit('certificate', id), /is expired.*The relay's clock reads \d{4}/);
      return start();
    });
    assert.equal(await call(), 'ready');
    assert.match(logs.join(), /server.pem was out of date.*clock reads/);
  });

  test('a relay in 1970 says so, keeps its certificate and takes calls', async () => {
    const { store, logs, start } = await paired();
    const before = store.read('server.pem');
    assert.equal(await withClock(9 * DAY_MS, async () => (await start())()), 'ready');
    assert.equal(store.read('server.pem'), before);
    assert.match(logs.join(), /clock reads 1970-01-10/);
  });

  test('an authority that was first made at any wrong time serves afterwards', async () => {
    for (const unixMs of [0, realNow() + 730 * DAY_MS]) {
      const store = new PairingStore(temporaryFolder());
      const { ca } = await withClock(unixMs, () => serverIdentity(store));
      await serverIdentity(store);
      assert.equal(await verdict(store, ca, 'localhost'), 'trusted');
    }
  });

  test('revoking holds under a wrong clock, and a link from the future does not work', async () => {
    const { store, start } = await paired();
    const link = await withClock(realNow() + 730 * DAY_MS, async () => {
      assert.equal(await store.revoke('laptop'), 1);
      return store.invite('phone', false, 15, 1);
    });
    assert.match(await (await start())(), /credential is revoked/);
    await assert.rejects(store.redeem(link), /link is expired.*clock reads/);
  });

  test('a client whose credential seems to have expired is shown its own clock', async () => {
    const path = join(temporaryFolder(), 'credential.json');
    writeFileSync(path, JSON.stringify((await paired()).credential));
    await withClock(Date.UTC(2090, 0), () =>
      assert.throws(() => readCredential(path), /clock reads 2090-01-01/),
    );
  });
});

describe('the pairing folder', (test) => {
  const DAMAGE = {
    missing: rmSync,
    empty: (path) => truncateSync(path, 0),
    cut: (path) => truncateSync(path, statSync(path).size - 90),
  };

  test('a certificate that is missing or cut is named and made again, and those who are paired still call', async () => {
    for (const file of ['ca.pem', 'server.pem', 'browser-ca.pem']) {
      for (const damage of Object.values(DAMAGE)) {
        const { store, logs, start } = await paired();
        const key = store.read('ca.key');
        const installed = store.read('browser-ca.pem');
        damage(store.path(file));
        assert.equal(await (await start())(), 'ready');
        assert.ok(
          logs.some((line) => line.includes(`/${file} was missing or damaged`)),
          file,
        );
        assert.equal(store.read('ca.key'), key);
        for (const ca of [installed, store.read('browser-ca.pem')])
          assert.equal(await verdict(store, ca, 'localhost'), 'trusted');
      }
    }
  });

  test('without its key the relay serves on, and pairs nobody until the key is back or given up', async () => {
    for (const damage of Object.values(DAMAGE)) {
      const { store, logs, start } = await paired();
      const ca = store.read('ca.pem');
      damage(store.path('ca.key'));
      assert.equal(await (await start())(), 'ready');
      assert.match(logs.join(), /ca.key is missing or damaged/);
      await assert.rejects(Authority.open(store), /ca.key is missing or damaged.*revoke laptop/);
      await store.revoke('laptop');
      await Authority.open(store);
      assert.equal(readFileSync(join(store.folder, 'ca.1.pem'), 'utf8'), ca);
    }
  });

  test('a key is kept even when every certificate is gone', async () => {
    const { store, credential, start } = await paired();
    const key = store.read('ca.key');
    for (const file of ['ca.pem', 'server.pem', 'browser-ca.pem']) rmSync(store.path(file));
    await assert.rejects(start(), /ca.pem is missing or damaged. Restore it from the "ca" of any credential/);
    assert.equal(store.read('ca.key'), key);
    writeFileSync(store.path('ca.pem'), credential.ca);
    assert.equal(await (await start())(), 'ready');
  });

  test('a cut token admits nobody, and a cut grant is named', async () => {
    const { store, logs, log, start } = await paired();
    const token = await store.token();
    truncateSync(store.path('token'), 2);
    assert.ok(!store.isToken(token.slice(0, 2)));
    assert.equal((await store.token(log)).length, token.length);
    const [grant] = readdirSync(join(store.folder, 'grants'));
    truncateSync(join(store.folder, 'grants', grant), 30);
    assert.match(await (await start())(), new RegExp(`${grant}, is damaged`));
    assert.match(logs.join(), new RegExp(`token is cut short.*${grant} is damaged`));
  });

  test('revoking works when nothing can be written, and a link is not used up by that', async () => {
    const { store, start } = await paired();
    const link = await store.invite('phone', false, 15, 1);
    const { save } = store;
    store.save = () => Promise.reject(Object.assign(new Error('no space'), { code: 'ENOSPC' }));
    assert.equal(await store.revoke('laptop'), 1);
    assert.match(await (await start())(), /not known to this relay/);
    await assert.rejects(store.redeem(link), /no space/);
    store.save = save;
    assert.equal(store.admit('browser', idOfSecret(await store.redeem(link))).name, 'phone');
  });

  test('of two that use one link one wins, and none that races with revoking', async () => {
    const { store } = await paired();
    const first = await store.invite('a', false, 15, 1);
    const second = await store.invite('b', false, 15, 1);
    const results = await Promise.allSettled([first, first].map((link) => store.redeem(link)));
    assert.deepEqual(results.map(({ status }) => status).sort(), ['fulfilled', 'rejected']);
    await Promise.allSettled([store.redeem(second), store.revoke('b')]);
    assert.deepEqual(
      store.grants().filter(({ name, revoked }) => name === 'b' && !revoked),
      [],
    );
  });

  test('the relay logs why it refused each', async () => {
    const { store, credential, logs, start } = await paired();
    const call = await start();
    await call({ ...(await paired()).credential, ca: credential.ca });
    await call({ ca: credential.ca });
    await call({});
    await store.revoke('laptop');
    await call();
    for (const reason of [
      /from another relay/,
      /showed no credential/,
      /does not use TLS/,
      /revoked \("laptop"\)/,
    ])
      assert.match(logs.filter((line) => line.startsWith('Refused 127.0.0.1.')).join(), reason);
  });
});

describe("the browsers' authority", (test) => {
  test("it vouches for the relay's own names, IPv6 too, and so does the old one", async () => {
    const { store } = await paired();
    await serverIdentity(store, ['[2001:DB8:0::7]', 'Büro.example', 'example'].map(parseHost));
    const pem = store.read('server.pem');
    await serverIdentity(store, ['2001:db8::0:7']);
    assert.equal(store.read('server.pem'), pem);
    for (const file of ['browser-ca.pem', 'ca.pem'])
      for (const host of ['2001:db8::7', 'xn--bro-hoa.example', '127.0.0.1', 'localhost'])
        assert.equal(await verdict(store, store.read(file), host), 'trusted');
    for (const host of ['https://pi', 'pi:8443', 'a b', 'fe80::1%eth0']) assert.throws(() => parseHost(host));
  });

  test('even with the key, it vouches for no other name or address', async () => {
    const { store } = await paired();
    await serverIdentity(store, ['studio']);
    const authority = await Authority.open(store);
    for (const host of ['bank.example', 'bank.studio', '192.0.2.1', '2001:db8::1']) {
      await authority.issueServer([host]);
      assert.equal(await verdict(store, store.read('ca.pem'), host), 'trusted');
      assert.match(await verdict(store, store.read('browser-ca.pem'), host), /subtree violation/);
    }
  });
});
