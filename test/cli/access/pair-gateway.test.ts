import assert from 'node:assert/strict';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { idOfSecret, PairingStore } from '../../../config/stores/pairing-store.js';
import { pointOf, tunnelKey } from '../../../transport/pairing/tunnel-key.js';
import { runInProcess } from '../../support/in-process.js';
import { describe, temporaryFolder } from '../../support/suite.js';

const GATEWAY = 'https://gateway.example';

function relayBehindGateway() {
  const home = temporaryFolder();
  const pair = (...args) =>
    runInProcess(['pair', '--state-dir', home, '--gateway', GATEWAY, ...args], { home });
  return { home, store: new PairingStore(home), pair };
}

const linkIn = ({ stdout }) => new URL(stdout.split('\n')[0]);

describe('farcam pair, on a relay with a gateway', (test) => {
  test("a browser's link is the gateway's, with the relay's name, an invitation and its key", async () => {
    const { store, pair } = relayBehindGateway();
    await store.noteRelay('relay');
    assert.equal(linkIn(await pair('--browser')).pathname, '/relay');
    const link = linkIn(await pair('phone', '--browser', '--name', 'studio', '--allow-input'));
    assert.equal(link.origin + link.pathname, `${GATEWAY}/studio`);
    const secrets = new URLSearchParams(link.hash.slice(1));
    const { name, input } = store.valid('invitation', idOfSecret(secrets.get('invite')));
    assert.deepEqual({ name, input }, { name: 'phone', input: true });
    assert.equal(secrets.get('key'), pointOf(tunnelKey(store)).toString('base64url'));
  });

  test('a computer that shows no sign of being the relay is refused, and gets no key', async () => {
    const { home, store, pair } = relayBehindGateway();
    writeFileSync(join(home, 'client.toml'), 'name = "laptop"\n');
    for (const args of [['--browser'], ['laptop'], ['--browser', '--config', join(home, 'client.toml')]]) {
      const { code, stdout, stderr } = await pair(...args);
      assert.deepEqual([code, stdout], [2, '']);
      assert.match(stderr, /No relay called "\w+" has been.*Pair on the relay itself/);
    }
    assert.deepEqual(readdirSync(home), ['client.toml']);
    await store.noteRelay('office');
    assert.match((await pair('--browser')).stderr, /The relay here is called "office"/);
  });

  test('before its first start, a relay that is named or has joined gets a link, and is told what it waits for', async () => {
    const { home, pair } = relayBehindGateway();
    const joined = join(home, 'joined.toml');
    writeFileSync(joined, `name = "office"\ngateway = "${GATEWAY}"\n`);
    for (const paired of [
      await pair('--browser', '--name', 'office'),
      await runInProcess(['pair', '--browser', '--state-dir', home, '--config', joined], { home }),
    ]) {
      assert.equal(linkIn(paired).pathname, '/office');
      assert.match(paired.stderr, /works only once "farcam relay --name office" runs on this computer/);
    }
  });

  test("--local gives the relay's own link", async () => {
    const link = linkIn(await relayBehindGateway().pair('--browser', '--local', '--http', '127.0.0.1:8080'));
    assert.match(link.href, /^http:\/\/127\.0\.0\.1:8080\/send#invite=[\w-]+$/);
  });

  test('a credential comes with the address to call', async () => {
    const { stderr } = await relayBehindGateway().pair('laptop', '--name', 'studio');
    assert.ok(stderr.includes(`--to ${GATEWAY}/studio\n`), stderr);
  });

  test('a mistake is named, and grants nothing', async () => {
    const { home, store, pair } = relayBehindGateway();
    for (const [args, words] of [
      [['--browser', '--name', 'metrics'], /--name must be/],
      [['laptop', '--name', 'metrics'], /--name must be/],
      [['--browser', '--host', 'studio'], /Add --local/],
      [['--browser', '--local'], /Give --http/],
      [['laptop', '--local'], /--local is for the link of --browser/],
    ]) {
      const { code, stderr } = await pair(...args);
      assert.equal(code, 2, stderr);
      assert.match(stderr, words);
    }
    assert.deepEqual(store.grants(), []);
    assert.ok(!readdirSync(home).includes('laptop.farcam.json'));
  });
});
