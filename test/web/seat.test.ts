import assert from 'node:assert/strict';
import { near } from '../support/checks.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { runFarcam, startRelay } from '../support/processes.js';
import { hidPipe } from '../support/host/seat.js';
import { screenLevel } from '../support/host/stand-in-host.js';
import { describe, temporaryFolder, until } from '../support/suite.js';
import { command } from '../support/web.js';
import { says } from './meeting-site.js';
import { answerLayout, joined, senderOf } from './page-call.js';

/** Listens in on whatever the page connects to its speakers. */
function tapSpeakers() {
  const { connect } = GainNode.prototype;
  GainNode.prototype.connect = function (target) {
    const analyser = connect.call(this, new AnalyserNode(this.context));
    window.loudness = () => {
      const samples = new Float32Array(analyser.fftSize);
      analyser.getFloatTimeDomainData(samples);
      return Math.max(...samples);
    };
    return connect.call(this, target);
  };
}

async function seatPage(...permission) {
  const home = temporaryFolder();
  const hid = await hidPipe();
  const args = [
    '--http',
    '127.0.0.1:0',
    '--speaker-in',
    'test',
    '--feed1',
    'test',
    '--feed2',
    'v4l2:/dev/absent',
    '--feed-mode',
    '320x180@15',
    ...hid.args,
  ];
  const url = await senderOf(await startRelay(args, { home }));
  const { stdout } = await runFarcam(['pair', '--browser', '--http', new URL(url).host, ...permission], {
    home,
  });
  const page = await (
    await startBrowser()
  ).open(stdout.split('\n')[0], (each) => each.addInitScript(tapSpeakers));
  return { url, hid, page: await joined(page) };
}

describe('the seat in a browser', (test) => {
  test("the page shows a feed, plays the host's sound and sends input, while its own call goes on", async () => {
    const { url, hid, page } = await seatPage('--allow-input');
    const lit = async () => (await page.evaluate(screenLevel)) > 200;
    await until('a flash', lit);
    await until('the dark after it', async () => !(await lit()));
    await until('a tone', () => page.evaluate(() => window.loudness?.() > 0.3));

    await page.click('#control');
    await until('control', async () => (await command(url, 'status')).controller === 'browser');
    await page.getByText('You have the keyboard and mouse').waitFor();
    for (const keys of ['Shift+KeyH', 'KeyI']) await page.keyboard.press(keys);
    const { x, y, width, height } = await page.locator('#screen').boundingBox();
    await page.mouse.click(x + width / 4, y + height / 2, { button: 'right' });
    await page.mouse.wheel(0, 120);
    await until('the wheel', () => hid.pointer.at(-1)[6] === 255);
    const click = Buffer.from(hid.pointer[hid.pointer.findIndex((report) => report[1] === 2) - 1]);
    near(click.readUInt16LE(2), 0x7fff / 4, 100);
    near(click.readUInt16LE(4), 0x7fff / 2, 150);

    for (const handBack of [() => page.keyboard.press('ControlRight'), () => page.focus('#leave')]) {
      await page.keyboard.down('AltLeft');
      await until('the key', hid.held);
      await handBack();
      await until(
        'its release',
        async () => !hid.held() && (await command(url, 'status')).controller === null,
      );
      await page.keyboard.up('AltLeft');
      await page.click('#control');
      await page.getByText('You have the keyboard and mouse').waitFor();
    }
    await page.click('#open-keys');
    await page.fill('#text', ' thére');
    await page.uncheck('#hide-text');
    await page.click('#paste');
    await answerLayout(page, 'us', 'windows');
    await page.locator('#pasted').getByText('cannot type "é"').waitFor();
    await page.fill('#text', ' there');
    await page.click('#paste');
    await says(page, '#pasted', /^Typed 6 of 6 characters/);
    assert.equal(hid.text(), 'Hi there');
    await until('the call', async () => (await command(url, 'status')).fps > 5);
    await page.selectOption('#feed', 'feed-2');
    await page.locator('#screen-curtain').getByText('/dev/absent').waitFor();
  });

  test('a browser without the permission is told so, and its controls are off', async () => {
    const { page } = await seatPage();
    await page.click('#screen');
    await page.locator('#input-state').getByText('This browser may not type').waitFor();
    assert.deepEqual(
      [await page.textContent('#control'), await page.isDisabled('#paste')],
      ['Control', true],
    );
  });
});
