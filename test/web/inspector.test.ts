import assert from 'node:assert/strict';
import { near, within } from '../support/checks.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { bareClient, startBroker } from '../support/servers/nats-server.js';
import { farcam, runFarcam, startRelay, startSender } from '../support/processes.js';
import { startProxy } from '../support/servers/proxy.js';
import { describe, temporaryFolder, until } from '../support/suite.js';
import { inspectorOf } from '../support/web.js';

async function lights(page, stage, state) {
  await page.click(`[data-stage="${stage}"]`);
  await page.waitForSelector(`.lit[data-state="${state}"]`);
}

/** The statechart's box on the screen. */
const chartBox = (page) =>
  page.locator('#chart > svg > g').evaluate((chart) => chart.getBoundingClientRect().toJSON());

describe('the inspector', (test) => {
  test('the statechart fills its pane, pans and zooms, and keeps its view through a call', async () => {
    const relay = await startRelay(['--http', '127.0.0.1:0']);
    const browser = await startBrowser([], { viewport: { width: 1366, height: 657 }, hasTouch: true });
    const page = await browser.open(await inspectorOf(relay));
    await lights(page, 'epoch-clock', 'vacant');
    const pane = await page.locator('#chart').boundingBox();
    const fitted = await chartBox(page);
    assert.ok(pane.height > 330 && pane.y + pane.height <= 657, JSON.stringify(pane));
    within(Math.max(fitted.width / pane.width, fitted.height / pane.height), 0.9, 1);
    const x = pane.x + 300;
    const y = pane.y + 200;
    /** What an action does to the chart: how much it grows, and how far the point at x, y moves. */
    async function effectOf(action) {
      const before = await chartBox(page);
      await action();
      const after = await until('the chart to move', async () => {
        const box = await chartBox(page);
        return (box.x !== before.x || box.y !== before.y) && box;
      });
      const grown = after.width / before.width;
      const moved = [after.x + (x - before.x) * grown - x, after.y + (y - before.y) * grown - y];
      return [Math.round(grown * 100) / 100, ...moved.map((pixels) => Math.round(pixels / 5) * 5 + 0)];
    }

    await page.mouse.move(x, y);
    async function drag() {
      await page.mouse.down();
      await page.mouse.move(x + 50, y - 30);
      await page.mouse.up();
    }
    assert.deepEqual(await effectOf(drag), [1, 50, -30]);
    assert.deepEqual(await effectOf(() => page.keyboard.press('ArrowRight')), [1, -60, 0]);
    assert.equal((await effectOf(() => page.keyboard.press('-')))[0], 0.8);
    const devTools = await browser.newCDPSession(page);
    const touch = (type, ...offsets) =>
      devTools.send('Input.dispatchTouchEvent', {
        type,
        touchPoints: offsets.map((offset, id) => ({ x: x + offset, y, id })),
      });
    async function pinch() {
      await touch('touchStart', -40, 40);
      await touch('touchMove', -60, 60);
      await touch('touchEnd');
    }
    assert.deepEqual(await effectOf(pinch), [1.5, 0, 0]);
    // d3-zoom ends a wheel's gesture 150 ms later, and with it any pinch that has begun since. So the wheel comes last.
    await page.mouse.move(x, y);
    assert.deepEqual(await effectOf(() => page.mouse.wheel(0, -400)), [2, 0, 0]);

    const view = () => page.getAttribute('#chart > svg > g', 'transform');
    const chosen = await view();
    startSender(relay);
    await page.waitForSelector('.lit[data-state="owned"]');
    assert.equal(await view(), chosen);
    await lights(page, 'uvc-sink', 'running');
    assert.notEqual(await view(), chosen);
    await lights(page, 'epoch-clock', 'owned');
    assert.equal(await view(), chosen);
    await page.getByRole('button', { name: 'Fit' }).click();
    near((await chartBox(page)).width, fitted.width, 2);
    assert.equal(await page.getByRole('link', { name: 'Open the call page' }).getAttribute('href'), '/send');
  });

  test('a stall lights the matching states, and the buttons reach both ends', async () => {
    const broker = await startBroker();
    const nats = await bareClient(broker);
    const onNats = ['--nats', broker.url];
    const proxy = await startProxy(await startRelay(onNats));
    startSender(proxy, onNats);
    const page = await (await startBrowser()).open(await inspectorOf(farcam(['inspect', ...onNats])));
    await lights(page, 'uvc-sink', 'running.live');
    // This process has no call page to lead to.
    assert.equal(await page.isHidden('#call'), true);
    await page.click('text=Show picture');
    await page.waitForFunction(
      () =>
        document.querySelector('#preview').naturalWidth === 320 &&
        document.querySelector('#level').ariaValueNow > 0,
    );
    proxy.stall(true);
    await lights(page, 'uvc-sink', 'running.slate');
    await lights(page, 'healer', 'health.stale');
    await page
      .locator('#log')
      .getByText(/Media is unacknowledged/)
      .first()
      .waitFor();
    proxy.stall(false);
    await lights(page, 'uplink', 'trying.connected.streaming');

    await page.click('text=Recover video');
    await page.locator('#log').getByText('recover-uvc was requested.').first().waitFor();
    await page.click('text=+5 ms');
    await page.getByText('Sound plays 5 ms later').waitFor();
    await page.click('#mute');
    await lights(page, 'capture', 'sound.muted');
    await page.selectOption('#camera', 'none');
    await lights(page, 'capture', 'camera.off');
    assert.deepEqual((await nats.ask('relay', 'status')).restarts, { uvc: 1, uac: 0 });
  });

  test("without a broker a relay shows its caller's machines, whose words stay text", async () => {
    const relay = await startRelay(['--http', '127.0.0.1:0']);
    const page = await (await startBrowser()).open(await inspectorOf(relay));
    startSender(relay, ['--mic', '<img src=x onerror=alert(1)>']);
    await lights(page, 'bundler', 'camera-only');
    await page.locator('#log').getByText('<img src=x').first().waitFor();
    assert.deepEqual([await page.locator('#log img').count(), await page.isDisabled('#mute')], [0, true]);
  });

  test('over TLS, the link from farcam pair signs in and a wrong token does not', async () => {
    const state = ['--state-dir', temporaryFolder(), '--tls'];
    await runFarcam(['pair', 'somebody', ...state]);
    const url = await inspectorOf(await startRelay(['--http', '127.0.0.1:0', ...state]));
    const browser = await startBrowser([], { ignoreHTTPSErrors: true });
    await (await browser.open(`${url}/#token=wrong`)).getByText('That is not the token.').waitFor();
    const page = await browser.open(
      (await runFarcam(['pair', '--inspector', '--http', new URL(url).host, ...state])).stdout.trim(),
    );
    await lights(page, 'epoch-clock', 'vacant');
    assert.equal(page.url(), `${url}/`);
  });

  test('on request it feeds the machines and their states to the Stately inspector', async () => {
    const browser = await startBrowser();
    const standIn =
      "<script>got = []; onmessage = ({ data }) => got.push(data); opener.postMessage({ type: '@statelyai.connected' }, '*')</script>";
    await browser.route('https://stately.ai/**', (route) =>
      route.fulfill({ contentType: 'text/html', body: standIn }),
    );
    const page = await browser.open(await inspectorOf(await startRelay(['--http', '127.0.0.1:0'])));
    const [stately] = await Promise.all([browser.waitForEvent('page'), page.click('text=Open in Stately')]);
    const heard = (type) =>
      until(type, async () =>
        (await stately.evaluate('window.got'))?.find(
          (event) => event.type === type && event.sessionId === 'epoch-clock',
        ),
      );
    const { states } = JSON.parse((await heard('@xstate.actor')).definition);
    assert.deepEqual(Object.keys(states).sort(), ['owned', 'vacant']);
    assert.equal((await heard('@xstate.snapshot')).snapshot.value, 'vacant');
  });
});
