// A relay with two feeds on pipes and a paired browser, for the tests of the pointer.
import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { fitted } from '../../model/pointer/area.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { readFifo } from '../support/media/pipes.js';
import { makeFifos, runFarcam, startRelay } from '../support/processes.js';
import { afterTest, temporaryFolder, until } from '../support/suite.js';
import { command } from '../support/web.js';
import { boxOf, says } from './meeting-site.js';
import { joined, senderOf } from './page-call.js';

/** As a capture device does, it keeps no frames for a reader that is away. */
function feedPipe(path) {
  let socket;
  afterTest(() => socket?.destroy());
  return (jpeg) => {
    try {
      socket ??= new Socket({
        fd: openSync(path, constants.O_WRONLY | constants.O_NONBLOCK),
        readable: false,
      });
    } catch {
      return;
    }
    if (socket.listenerCount('error') === 0) socket.on('error', () => (socket = undefined));
    if (socket.writableLength === 0) socket.write(jpeg);
  };
}

/** `play` is given each report of the pointer. */
export async function startPointerSite(mode, play, browserOptions, launching = undefined) {
  const home = temporaryFolder();
  const [hid, ...feeds] = await makeFifos('hid', 'first', 'second');
  const keys = [];
  let rest = Buffer.alloc(0);
  readFifo(hid, (chunk) => {
    for (rest = Buffer.concat([rest, chunk]); rest.length >= 9; rest = rest.subarray(9))
      if (rest[0]) play(rest.subarray(1, 9));
      else if (rest[3]) keys.push(rest[3]);
  });
  const seat = [
    '--hid-out',
    `pipe:${hid}`,
    ...feeds.flatMap((path, at) => [`--feed${at + 1}`, `pipe:${path}`]),
  ];
  const modes = ['--mode', '160x120@5', '--feed-mode', `${mode.width}x${mode.height}@${mode.fps}`];
  const url = await senderOf(await startRelay(['--http', '127.0.0.1:0', ...modes, ...seat], { home }));
  const pair = async () =>
    (
      await runFarcam(['pair', '--browser', '--allow-input', '--http', new URL(url).host], { home })
    ).stdout.split('\n')[0];
  const browser = await startBrowser(['--use-fake-device-for-media-stream=fps=5'], browserOptions, launching);
  const page = await joined(await browser.open(await pair()));
  return {
    page,
    /** The usage of each key that went down. */
    keys,
    /** A function for each feed, which takes a JPEG. */
    show: feeds.map(feedPipe),
    ask: (name, body) => command(url, name, body),

    async control() {
      if ((await page.textContent('#control')) === 'Control') await page.click('#control');
      await page.waitForSelector('#control.on');
    },

    async choose(screen) {
      await page.selectOption('#feed', `feed-${screen}`);
      await page.waitForFunction(
        () =>
          document.querySelector('#screen video').readyState >= 2 && !document.querySelector('#screen.dim'),
      );
    },

    async findPointer(words) {
      if (await page.isHidden('#find-pointer')) await page.click('#open-keys');
      await page.click('#find-pointer');
      await until('the search', async () => !/^Looking/.test(await page.textContent('#pointer-state')), 100);
      await says(page, '#pointer-state', words);
      await page.click('#close-panel');
    },

    /** The window's pixel at these ratios of a monitor, and the pixel of the desktop that it shows. */
    async spot(monitor, across, down) {
      const box = await boxOf(page, '#screen');
      const fit = fitted(monitor.width / monitor.height, mode);
      const along = (axis, length, share) => {
        const zoom = box[length] / mode[length];
        const start = box[axis] + fit[axis] * zoom;
        const pixel = Math.floor(start + share * fit[length] * zoom);
        return [
          pixel,
          monitor[axis] + Math.floor(((pixel + 0.5 - start) / zoom / fit[length]) * monitor[length]),
        ];
      };
      const [left, x] = along('x', 'width', across);
      const [top, y] = along('y', 'height', down);
      return { at: [left, top], x, y };
    },
  };
}

export const missOf = (a, b) => Math.max(Math.abs(a.x - b.x), Math.abs(a.y - b.y));
