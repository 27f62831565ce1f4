// What Chromium holds after it was paired through a gateway, with its camera turned off.
import { rmSync } from 'node:fs';
import { startBrowser } from '../../support/browsers/chromium.js';
import { startGatewaySite } from '../../support/servers/gateway.js';
import { exported, keep, release } from './checkout.js';
import { LIFE_DAYS } from './pairing.js';

/** The page's private key cannot be read, and so could not be kept in a file. */
const READABLE_KEYS = `{
  const generateKey = crypto.subtle.generateKey.bind(crypto.subtle);
  crypto.subtle.generateKey = (algorithm, _, usages) => generateKey(algorithm, true, usages);
}`;

const DUMP = `(async () => {
  const result = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
  const database = await result(indexedDB.open('farcam'));
  const store = database.transaction(database.objectStoreNames[0]).objectStore(database.objectStoreNames[0]);
  const [{ own, relayKey, ...rest }] = await result(store.getAll());
  const { algorithm, usages } = own.privateKey;
  const privateKey = { algorithm, usages, jwk: await crypto.subtle.exportKey('jwk', own.privateKey) };
  return {
    database: { name: database.name, version: database.version, store: store.name, keyPath: store.keyPath },
    record: { ...rest, own: { privateKey, publicKey: [...own.publicKey] }, relayKey: [...relayKey] },
    localStorage: { ...localStorage },
  };
})()`;

export async function make() {
  const state = release.path('state');
  const office = (await startGatewaySite()).home('office');
  const { stdout } = await office.pair('test-unused', '--browser', '--state-dir', state);
  // "farcam pair" stops at ten years, so its link gets a longer invitation.
  const store = new (await exported('PairingStore'))(state);
  const { id } = store.grants().find(({ name }) => name === 'test-unused');
  rmSync(`${state}/pairing/grants/${id}.json`);
  const invitation = await store.invite('test-browser-key', true, 15, LIFE_DAYS);
  await office.start(['--state-dir', state, '--mode', '160x90@5']);
  const link = stdout.split('\n')[0].replace(/invite=[^&]+/, `invite=${invitation}`);
  const page = await (await startBrowser()).open(link, (page) => page.addInitScript(READABLE_KEYS));
  await page.getByText('test-browser-key → office').waitFor();
  await page.click('#camera-off');
  await page.getByText('Camera off').waitFor();
  keep('browser-keys.json', await page.evaluate(DUMP));
}
