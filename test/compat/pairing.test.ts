import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY_MS } from '../../config/stores/calendar.js';
import { readCredential, RELAY_NAME } from '../../config/stores/credential.js';
import { idOfSecret, PairingStore } from '../../config/stores/pairing-store.js';
import { Authority } from '../../transport/pairing/authority.js';
import { serverIdentity } from '../../transport/pairing/server-identity.js';
import { gatewayLink } from '../../transport/pairing/tunnel-key.js';
import { temporaryFolder } from '../support/suite.js';
import { atTime } from './pinned-clock.js';
import { describeReleases, readJson } from './releases.js';
import { assertKeeps, assertSameKeys } from './shape.js';

const serialOf = ({ cert }) => new X509Certificate(cert).serialNumber.toLowerCase();

function grantsIn(state) {
  const folder = join(state, 'pairing/grants');
  return readdirSync(folder).map((file) => readJson(folder, file));
}

describeReleases('The pairing', 'credential.json', (test, release) => {
  const { pairedAt, secret: invitation } = release.json('invitation.json');
  const credential = release.json('credential.json');
  const grants = grantsIn(release.path('state'));
  const openStore = () => new PairingStore(release.copyOfState());
  const testThen = (title, body) => test(title, () => atTime(pairedAt, body));

  testThen('every grant is read whole', () => {
    const store = openStore();
    assert.deepEqual(store.troubles(), []);
    const read = Object.fromEntries(store.grants().map((grant) => [grant.id, grant]));
    for (const grant of grants) assertKeeps(read[grant.id], grant, grant.name);
  });

  testThen('a credential is read whole and admitted, unless it was revoked', () => {
    const store = openStore();
    assertKeeps(readCredential(release.path('credential.json')), credential, 'the credential');
    assert.deepEqual(store.admit('certificate', serialOf(credential)), { name: 'test-laptop', input: true });
    assert.throws(
      () => store.admit('certificate', serialOf(release.json('revoked-credential.json'))),
      /revoked/,
    );
  });

  testThen('an unused link pairs a browser, with its name, its right to type and its days', async () => {
    const store = openStore();
    const { name, input, days } = grants.find(({ kind }) => kind === 'invitation');
    const expires = new Date(Date.now() + days * DAY_MS).toISOString();
    assertKeeps(
      store.valid('browser', idOfSecret(await store.redeem(invitation))),
      { name, input, expires },
      name,
    );
  });

  testThen('the token and the certificates are used as they are', async () => {
    const store = openStore();
    const { pem, ca } = await serverIdentity(store);
    assert.equal(pem, release.text('state/pairing/server.pem'));
    assert.equal(ca, release.text('state/pairing/ca.pem'));
    assert.equal(await store.token(), release.text('state/pairing/token').trim());
  });

  test("the relay's certificate is renewed under the same authority, for the same names", async () => {
    const old = new X509Certificate(release.text('state/pairing/server.pem'));
    const authority = new X509Certificate(release.text('state/pairing/ca.pem'));
    const { pem } = await atTime(old.validTo, () => serverIdentity(openStore()));
    const renewed = new X509Certificate(pem);
    assert.ok(Date.parse(renewed.validTo) > Date.parse(old.validTo));
    assert.ok(renewed.checkIssued(authority) && renewed.verify(authority.publicKey));
    assert.ok(renewed.checkHost(RELAY_NAME));
    for (const name of old.subjectAltName.split(', ')) assert.ok(renewed.subjectAltName.includes(name), name);
  });

  testThen('the authority goes on pairing clients', async () => {
    const issued = await (await Authority.open(openStore())).issueClient('new', 1, false);
    assert.equal(issued.ca, credential.ca);
    assert.ok(new X509Certificate(issued.cert).verify(new X509Certificate(credential.ca).publicKey));
  });

  test('a new folder has every file, and a new credential and each kind of grant every field', async () => {
    const state = temporaryFolder();
    const store = new PairingStore(state);
    await serverIdentity(store);
    await store.token();
    const authority = await Authority.open(store);
    assertSameKeys(await authority.issueClient('test-laptop', 1, true), credential, 'the credential');
    await authority.issueClient('test-revoked', 1, false);
    await store.revoke('test-revoked');
    await store.invite('test-invited', true, 15, 1);
    await store.redeem(await store.invite('test-browser', true, 15, 1));
    await store.issueWhipToken('test-whip', 1);
    const invitation = { name: 'test-browser-key', input: true, minutes: 15, days: 1 };
    const link = await gatewayLink(store, { url: 'https://gateway.example', relay: 'office' }, invitation);
    await store.redeemFor(/invite=([^&]+)/.exec(link)[1], 'browser-key', idOfSecret('a key'));
    for (const grant of grants) {
      const written = grantsIn(state).find(({ name }) => name === grant.name);
      assertSameKeys(written, grant, grant.name);
      assert.equal(written.kind, grant.kind);
    }
    for (const file of readdirSync(release.path('state/pairing')).filter((name) => name !== 'grants'))
      assert.ok(readFileSync(join(store.folder, file)).length > 0, file);
  });
});
