import assert from 'node:assert/strict';
import { startBrowser } from '../support/browsers/chromium.js';
import { startGatewaySite } from '../support/servers/gateway.js';
import { hidPipe } from '../support/host/seat.js';
import { describe, until } from '../support/suite.js';
import { LAPTOP, says } from './meeting-site.js';
import { joined, senderOf } from './page-call.js';

const SEAT = ['--mode', '160x90@5', '--feed1', 'test', '--feed-mode', '320x180@2'];

describe('a browser that opens a later link', (test) => {
  const site = test.sharing(startGatewaySite);

  for (const way of ['gateway', 'direct']) {
    for (const transport of ['tcp', 'udp']) {
      test(`loses the call and the keyboard of its first name: ${way}, by ${transport}`, async () => {
        const home = site.home(`${way}-${transport}`);
        const hid = await hidPipe();
        const relay = await home.start([...SEAT, ...hid.args, '--http', '127.0.0.1:0']);
        const local = way === 'direct' ? ['--local', '--http', new URL(await senderOf(relay)).host] : [];
        const link = async (...args) =>
          (await home.pair(...args, '--browser', ...local)).stdout.split('\n')[0];
        const browser = await startBrowser([], { viewport: LAPTOP });

        const first = await link('desk', '--allow-input');
        const page = await joined(await browser.open(first.replace('#', `?transport=${transport}#`)));
        await until('the path', async () => (await home.status()).path === transport);
        await page.click('#control');
        await says(page, '#input-state', /^You have the keyboard and mouse/);
        await page.keyboard.press('KeyA');
        await until('the key', () => hid.text() === 'a');

        await (await browser.open(await link('guest'))).getByText(`guest → ${home.name}`).waitFor();
        await page.getByText(/opens? another link|opened another link/).waitFor();
        await until('the relay to be free', async () => {
          const { client, controller } = await home.status();
          return client === null && controller === null;
        });
        await page.keyboard.press('KeyZ');
        const { code, stdout } = await home.pair('desk', '--revoke');
        assert.equal(code, 0);
        assert.match(stdout, /still paired as "guest"/);
        assert.equal(hid.text(), 'a');
      });
    }
  }
});
