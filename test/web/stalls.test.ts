// Typing through a stall in Firefox. The net tests do the same in Chromium, on each path.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { joinInFirefox, startFirefox } from '../support/browsers/firefox.js';
import { freePort } from '../support/free-port.js';
import { runFarcam, startRelay } from '../support/processes.js';
import { startProxy } from '../support/servers/proxy.js';
import { hidPipe } from '../support/host/seat.js';
import { describe, temporaryFolder, until } from '../support/suite.js';

describe('typing through a stall in Firefox', (test) => {
  test('a short one loses no key, and a long one stops typing until the user has seen what was lost', async () => {
    const home = temporaryFolder();
    const [hid, firefox, port] = await Promise.all([hidPipe(), startFirefox(), freePort()]);
    const proxy = await startProxy({ address: `127.0.0.1:${port}` });
    const site = ['--http', `127.0.0.1:${port}`, '--public-url', `http://${proxy.address}`];
    await startRelay([...site, '--mode', '160x90@5', ...hid.args], { home });
    const { stdout } = await runFarcam(['pair', '--browser', '--allow-input', ...site], { home });
    const page = await joinInFirefox(await firefox.open(stdout.split('\n')[0]));
    const says = (id, words) =>
      until(`${id} to say ${words}`, async () =>
        words.test(await page.$eval(id, (each) => each.textContent)),
      );
    await (await page.waitForSelector('#control', { visible: true })).click();
    await says('#input-state', /^You have the keyboard/);

    await page.keyboard.type('abcd');
    proxy.stall(true);
    await Promise.all([page.keyboard.type('efghijkl', { delay: 30 }), sleep(1500)]);
    proxy.stall(false);
    await page.keyboard.type('mnop');
    await until('the last key', () => hid.text().endsWith('p') && !hid.held());
    assert.equal(hid.text(), 'abcdefghijklmnop');

    await says('#input-state', /^(?!The connection|Keys are not)/);
    proxy.stall(true);
    await page.keyboard.type('xyz');
    await says('#loss-text', /^Typing has stopped/);
    await sleep(1000);
    proxy.stall(false);
    await says('#loss-text', /missed 3 keys\. Look at the host/);
    await page.click('#go-on');
    await page.keyboard.type('q');
    await until('the next key', () => hid.text().length > 16);
    assert.equal(hid.text(), 'abcdefghijklmnopq');
  });
});
