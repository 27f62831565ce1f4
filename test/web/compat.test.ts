import assert from 'node:assert/strict';
import { describeReleases } from '../compat/releases.js';
import { assertKeeps } from '../compat/shape.js';
import { cookiesFor } from '../compat/survey.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { makeFifos, startRelay } from '../support/processes.js';
import { startGatewaySite } from '../support/servers/gateway.js';
import { inspectorOf } from '../support/web.js';

describeReleases('The browser storage', 'browser-storage.json', (test, release) => {
  const { localStorage: items } = release.json('browser-storage.json');
  const stored = JSON.parse(items.find(({ name }) => name === 'farcam').value);

  const site = test.sharing(async () => {
    const [hid] = await makeFifos('hid');
    const seat = ['--hid-out', `pipe:${hid}`, '--speaker-in', 'test'];
    const state = release.copyOfState();
    const url = await inspectorOf(
      await startRelay(['--tls', '--state-dir', state, '--http', '127.0.0.1:0', ...seat]),
    );
    // As cookies of the session, since their own dates will pass.
    const cookies = cookiesFor(release, url).map((cookie) => ({ ...cookie, expires: -1 }));
    const storageState = { cookies, origins: [{ origin: url, localStorage: items }] };
    return { url, browser: await startBrowser([], { ignoreHTTPSErrors: true, storageState }) };
  });

  async function openCallPage() {
    const page = await site.browser.open(`${site.url}/send`);
    await page.locator('#who').getByText('test-browser').waitFor();
    await page.getByRole('button', { name: /^Join/, disabled: false }).waitFor();
    return page;
  }

  test('the call page is still paired, and shows every choice', async () => {
    const page = await openCallPage();
    for (const key of ['camera', 'microphone', 'quality', 'gain', 'volume'])
      assert.equal(await page.inputValue(`#${key}`), String(stored[key]), key);
    for (const key of ['echoCancellation', 'noiseSuppression'])
      assert.equal(await page.isChecked(`#${key}`), stored[key], key);
    assert.equal(await page.textContent('#mute'), stored.muted ? 'Unmute' : 'Mute');
    assert.equal(await page.textContent('#camera-off'), stored.cameraOff ? 'Start camera' : 'Stop camera');
    assert.equal(await page.textContent('#trim'), `Sound ${stored.trimMs} ms later`);
  });

  test('the layout that it kept is suggested for the host, and answers nothing', async () => {
    const page = await openCallPage();
    await page.getByRole('button', { name: /^Join/ }).click();
    await page.click('#open-keys');
    assert.equal(await page.textContent('#layout-name'), 'The host’s layout is not set.');
    await page.click('#change-layout');
    await page.locator('#host-layout optgroup').first().waitFor({ state: 'attached' });
    assert.deepEqual(
      [await page.inputValue('#host-layout'), await page.inputValue('#host-system')],
      [stored.layout, ''],
    );
    await page.close();
  });

  test('one change writes every other field back as it was', async () => {
    const page = await openCallPage();
    await page.click('#open-settings');
    await page.click('#later');
    const written = JSON.parse(await page.evaluate(() => localStorage.getItem('farcam')));
    assertKeeps(written, { ...stored, trimMs: stored.trimMs + 5 }, 'localStorage');
  });

  test('the inspector is still signed in', async () => {
    const page = await site.browser.newPage();
    assert.equal((await page.goto(site.url)).status(), 200);
  });
});

/** Runs in the page. The private key is stored so that it cannot be read, as the page stores it. */
const RESTORE = `async ({ database, record, localStorage: items }) => {
  const { jwk, algorithm, usages } = record.own.privateKey;
  const privateKey = await crypto.subtle.importKey('jwk', jwk, algorithm, false, usages);
  const own = { privateKey, publicKey: Uint8Array.from(record.own.publicKey) };
  const opening = indexedDB.open(database.name, database.version);
  opening.onupgradeneeded = () =>
    opening.result
      .createObjectStore(database.store, { keyPath: database.keyPath })
      .put({ ...record, own, relayKey: Uint8Array.from(record.relayKey) });
  await new Promise((resolve) => (opening.onsuccess = resolve));
  opening.result.close();
  Object.assign(localStorage, items);
}`;

describeReleases("The browser's keys", 'browser-keys.json', (test, release) => {
  test("a gateway's page still lists the relay, is paired with it, and keeps the camera off", async () => {
    const { gateway, home } = await startGatewaySite();
    await home('office').start(['--state-dir', release.copyOfState(), '--mode', '160x90@5']);
    const page = await (await startBrowser()).open(`${gateway.url}/readyz`);
    await page.evaluate(`(${RESTORE})(${release.text('browser-keys.json')})`);
    await page.goto(gateway.url);
    await page.getByRole('link', { name: 'office' }).click();
    await page.getByText('test-browser-key → office').waitFor();
    await page.getByText('Camera off').waitFor();
  });
});
