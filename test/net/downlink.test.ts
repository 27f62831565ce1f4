import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { hostScreens } from '../support/host/host-screen.js';
import { MarkedRig } from '../support/media/marked-rig.js';
import { nowUs, readFifo } from '../support/media/pipes.js';
import { makeFifos } from '../support/processes.js';
import { notedIn, standInHost, WATCH_SCREEN } from '../support/host/stand-in-host.js';
import { describe, until } from '../support/suite.js';
import { notePeaks, watchConnections } from '../web/page-call.js';
import { startLabRelay, startLabSender } from './lab/farcam-call.js';
import { startNetwork } from './lab/network.js';
import { startLabBrowser, startPageRelay } from './lab/paired-page.js';

const SIZE = { width: 320, height: 180 };
const NO_SINKS = ['--video-out', 'none', '--audio-out', 'none'];

describe('the downlink', (test) => {
  test("the page gets the host's screen and sound and sends keys by UDP, and by TCP while that is blocked", async () => {
    const network = await startNetwork('home');
    const host = await standInHost(await hostScreens(SIZE, 30), SIZE);
    const relay = await startPageRelay(network, [...host.relayArgs, ...NO_SINKS, '--mode', '160x90@5']);
    const browser = await startLabBrowser(network, { width: 800, height: 600 });
    const page = await browser.open(relay.invitation, async (each) => {
      for (const script of [WATCH_SCREEN, watchConnections, notePeaks]) await each.addInitScript(script);
    });
    await page.getByRole('button', { name: 'Join' }).click();
    await Promise.all([host.play(), host.show()]);
    const keysOnChannels = () =>
      page.evaluate(async () => {
        const stats = [...(await window.connections.at(-1).getStats()).values()];
        return stats.some(({ label, messagesSent }) => label === 'input' && messagesSent > 0);
      });
    async function works() {
      const { id } = host.changes.at(-1);
      await page.keyboard.press('KeyA');
      await until('the key to reach the host', () => host.changes.at(-1).id !== id);
      await until(
        'its picture',
        async () => (await notedIn(page)).screens.at(-1)?.id === host.changes.at(-1).id,
      );
      await page.evaluate(() => (window.peaks = []));
      await until('sound', () => page.evaluate(() => window.peaks.filter((peak) => peak > 0.1).length > 30));
    }

    await until(
      () => `UDP:\n${relay.stderr}`,
      () => /path\.udp/.test(relay.stderr),
    );
    await page.click('#screen');
    await works();
    await until('keys to go by the data channel', async () => {
      await works();
      // Input changes its path only in a pause.
      await sleep(1500);
      return keysOnChannels();
    });
    await page.click('#open-details');
    await page.getByText(/H\.264.*UDP/).waitFor();
    await page.click('#screen');

    await page.keyboard.down('ShiftLeft');
    await until('a held key', host.hid.held);
    await network.set({ udp: 0 });
    await page.keyboard.press('KeyB');
    await until('a capital, by TCP', () => host.hid.text().endsWith('B'));
    await page.keyboard.up('ShiftLeft');
    await works();
  });

  test("farcam send gets the host's sound as Opus by UDP", async () => {
    const network = await startNetwork('home');
    const host = await standInHost([], SIZE);
    const [path] = await makeFifos('ear');
    const ear = new MarkedRig();
    readFifo(path, (pcm) => ear.heard.push({ pcm, atUs: nowUs() }));
    const relay = await startLabRelay(network, [...host.relayArgs, ...NO_SINKS]);
    startLabSender(network, relay, ['--camera', 'none', '--mic', 'test', '--speaker', `pipe:${path}`]);
    await host.play();
    await until('UDP', async () => (await relay.status()).viewers[0]?.path === 'udp');
    assert.deepEqual((await relay.status()).viewers, [
      { name: (await relay.status()).client, source: 'speaker', codec: 'opus', path: 'udp' },
    ]);
    await until('the sound that the host played', () => ear.sound(nowUs() - 1e6, nowUs()).share > 0.8);
  });
});
