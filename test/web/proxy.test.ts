import assert from 'node:assert/strict';
import { startBrowser } from '../support/browsers/chromium.js';
import { PROXIES, startProxiedRelay } from '../support/servers/reverse-proxies.js';
import { describe, until } from '../support/suite.js';
import { get } from '../support/web.js';
import { withToken } from '../support/callers/whip.js';
import { joined } from './page-call.js';

describe('a browser behind a proxy', (test) => {
  test('it pairs and calls through nginx, the inspector shows that, and revoking ends it', async () => {
    const { url, ca, pair, store } = await startProxiedRelay(PROXIES.nginx);
    const linkFor = async (...args) => (await pair(...args)).stdout.split('\n')[0];
    const browser = await startBrowser([], { ignoreHTTPSErrors: true });
    const page = await joined(await browser.open(await linkFor('phone', '--browser')));
    assert.equal(page.url(), `${url}/send`);
    const operator = withToken(ca, await store.token());
    await until('frames at the sink', async () =>
      /^farcam_frames_per_second\S+ [1-9]/m.test((await get(`${url}/metrics`, operator)).body),
    );

    const inspector = await browser.open(await linkFor('--inspector'));
    await inspector.getByText('phone').first().waitFor();
    assert.deepEqual(
      (await browser.cookies()).map(({ secure }) => secure),
      [true, true],
    );
    await store.revoke('phone');
    await page.getByText('This credential is revoked').waitFor();
  });
});
