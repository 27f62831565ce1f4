// What Chromium holds after it was paired, signed in to the inspector, and had every control moved.
import { startBrowser } from '../../support/browsers/chromium.js';
import { makeFifos, startRelay } from '../../support/processes.js';
import { until } from '../../support/suite.js';
import { inspectorOf } from '../../support/web.js';
import { joined } from '../../web/page-call.js';
import { exported, keep, release } from './checkout.js';
import { LIFE_DAYS } from './pairing.js';

export async function make() {
  const state = release.path('state');
  const store = new (await exported('PairingStore'))(state);
  const [hid] = await makeFifos('hid');
  const seat = ['--hid-out', `pipe:${hid}`, '--speaker-in', 'test', '--feed1', 'test'];
  const url = await inspectorOf(
    await startRelay(['--tls', '--state-dir', state, '--http', '127.0.0.1:8443', ...seat]),
  );
  const browser = await startBrowser([], { ignoreHTTPSErrors: true });
  const page = await browser.open(
    `${url}/send#invite=${await store.invite('test-browser', true, 15, LIFE_DAYS)}`,
  );
  await joined(page);
  await page.click('#open-settings');
  for (const id of ['camera', 'microphone']) {
    const options = page.locator(`#${id} option`);
    await until(`a ${id}`, async () => (await options.count()) > 1);
    await page.selectOption(`#${id}`, { index: (await options.count()) - 1 });
  }
  await page.selectOption('#quality', '640x360@15');
  await page.fill('#gain', '1.5');
  await page.fill('#volume', '0.25');
  for (const id of ['echoCancellation', 'noiseSuppression', 'later', 'later', 'mute', 'camera-off'])
    await page.click(`#${id}`);
  await page.click('#open-keys');
  await page.selectOption('#layout', 'de');
  await browser.open(`${url}/#token=${await store.token()}`);
  await until('both cookies', async () => (await browser.cookies()).length === 2);
  const { cookies, origins } = await browser.storageState();
  keep('browser-storage.json', { cookies, localStorage: origins[0].localStorage });
}
