import assert from 'node:assert/strict';
import { startBrowser } from '../support/browsers/chromium.js';
import { startGatewaySite } from '../support/servers/gateway.js';
import { describe, until } from '../support/suite.js';
import { assertAccessible, LAPTOP } from './meeting-site.js';
import { joined } from './page-call.js';

const SMALL = ['--mode', '160x90@5'];

describe('the call page on a gateway', (test) => {
  const site = test.sharing(async () => {
    const site = await startGatewaySite();
    return { ...site, browser: await startBrowser([], { viewport: LAPTOP }) };
  });

  test('one browser holds two relays, each with its own choices, and can forget one', async () => {
    const [office, studio] = ['office', 'studio'].map(site.home);
    await Promise.all([office.start(SMALL), studio.start(SMALL)]);
    const page = await site.browser.open(office.url);
    await page.getByText('This browser is not paired').waitFor();
    const link = await office.link('ada');
    await page.goto(link.slice(0, -8));
    await page.getByText('This link is cut short').waitFor();
    await page.goto(link);
    await page.getByText('ada → office').waitFor();
    assert.equal(page.url(), office.url);
    await page.click('#camera-off');
    await page.waitForSelector('#slate:not([hidden])');

    await page.goto(await studio.link('grace'));
    await joined(page);
    await until('a picture', async () => (await studio.status()).fps > 0);
    await page.click('#open-details');
    await page.getByText('TCP, through the gateway').waitFor();
    await page.click('#leave');

    // A link with another relay's key gets no answer, and spoils nothing.
    await page.goto((await studio.link()).replace('/studio', '/office'));
    await page.getByRole('heading', { name: 'The relay is offline' }).waitFor();
    await page.getByRole('link', { name: 'Your relays' }).click();
    await page.getByRole('link', { name: 'studio' }).waitFor();
    await assertAccessible(page, 'the list of relays');
    page.once('dialog', (dialog) => dialog.accept());
    await page.getByRole('button', { name: 'Forget studio' }).click();
    await page.getByRole('link', { name: 'studio' }).waitFor({ state: 'detached' });
    await page.getByRole('link', { name: 'office' }).click();
    await page.getByText('ada → office').waitFor();
    await page.getByText('Camera off').waitFor();
    await page.close();
  });

  test('forgetting a relay ends its call in another tab, which cannot join again and keeps no choice', async () => {
    const home = site.home('attic');
    await home.start(SMALL);
    const page = await site.browser.open(await home.link());
    await page.click('#camera-off');
    await joined(page);
    const stored = () => page.evaluate(() => localStorage.getItem('farcam:attic'));
    assert.match(await stored(), /"cameraOff":true/);
    const list = await site.browser.open(new URL(home.url).origin);
    list.once('dialog', (dialog) => dialog.accept());
    await list.getByRole('button', { name: 'Forget attic' }).click();
    await page.getByText('This browser is not paired').waitFor();
    await until('the call to end', async () => (await home.status()).client === null);
    assert.equal(await page.getByRole('button', { name: /^Join/, disabled: false }).count(), 0);
    assert.equal(await stored(), null);
    await Promise.all([page.close(), list.close()]);
  });

  test('an offline relay is called offline, and the page joins when it returns', async () => {
    const home = site.home('cabin');
    const inCall = () => until('the call', async () => (await home.status())?.fps > 0);
    const page = await site.browser.open(await home.link());
    const offline = () => page.getByRole('heading', { name: 'The relay is offline' }).waitFor();
    await offline();
    await assertAccessible(page, 'offline');
    let relay = await home.start(SMALL);
    await page.getByRole('heading', { name: 'The relay is back' }).waitFor();
    assert.equal((await home.status()).client, null);
    assert.equal(await page.$eval('#preview', (video) => video.srcObject), null, 'the camera stays closed');

    await relay.stop('SIGKILL');
    await page.getByRole('button', { name: 'Join' }).click();
    await offline();
    await page.getByText('You will join as soon as it is back.').waitFor();
    relay = await home.start(SMALL);
    await inCall();

    await relay.stop('SIGKILL');
    await page.getByText('The relay "cabin" is offline. This page keeps trying.').waitFor();
    await home.start(SMALL);
    await inCall();

    await home.pair('page', '--revoke');
    await page.getByText(/This credential is revoked/).waitFor();
    await page.close();
  });
});
