import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Authority } from '../../transport/pairing/authority.js';
import { serverIdentity } from '../../transport/pairing/server-identity.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { startPairedRelay } from '../support/callers/paired-relay.js';
import { describe, temporaryFolder } from '../support/suite.js';

/** A home folder whose browser trusts this authority. */
function homeThatTrusts(path) {
  execFileSync('bash', ['test/support/need-packages', 'libnss3-tools'], { stdio: 'inherit' });
  const home = temporaryFolder();
  const database = join(home, '.pki/nssdb');
  mkdirSync(database, { recursive: true });
  execFileSync('certutil', ['-d', `sql:${database}`, '-N', '--empty-password']);
  execFileSync('certutil', ['-d', `sql:${database}`, '-A', '-n', 'relay', '-t', 'C,,', '-i', path]);
  return home;
}

describe("the browsers' authority, installed in Chromium", (test) => {
  test('a newcomer who types the bare address finds the certificate and the call', async () => {
    const { url, relay } = await startPairedRelay(['--tls']);
    const browser = await startBrowser([], { ignoreHTTPSErrors: true });
    const page = await browser.open(url.replace('https', 'http'));
    assert.equal(page.url(), `${url}/`);
    assert.equal(await page.getByRole('link', { name: 'Open the call page' }).getAttribute('href'), '/send');
    await page.getByRole('link', { name: /certificate/ }).click();
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.click('text=Download the certificate'),
    ]);
    const { fingerprint256 } = new X509Certificate(readFileSync(await download.path()));
    assert.equal(await page.textContent('#fingerprint'), fingerprint256);
    await relay.prints(new RegExp(fingerprint256));
    await page.getByRole('link', { name: /call page/ }).click();
    await page.waitForURL(`${url}/send`);
  });

  test("the relay's names need no warning, and its key is of no use for another name", async () => {
    const { store, url } = await startPairedRelay(['--tls']);
    const { port } = new URL(url);
    await serverIdentity(store, ['studio']);
    const env = { ...process.env, HOME: homeThatTrusts(store.path('browser-ca.pem')) };
    const rules =
      '--host-resolver-rules=MAP *studio 127.0.0.1, MAP bank.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';
    const browser = await startBrowser([rules], {}, { env });
    for (const host of ['127.0.0.1', 'studio']) {
      const page = await browser.open(`https://${host}:${port}/send`);
      await page.getByText(/not paired/).waitFor();
    }
    for (const host of ['bank.example', 'bank.studio']) {
      await (await Authority.open(store)).issueServer([host]);
      await assert.rejects(
        browser.open(`https://${host}:${port}/send`),
        /ERR_CERT_(INVALID|NAME_CONSTRAINT)/,
      );
    }
  });
});
