import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { afterTest } from './suite.js';

const executablePath = process.env.CHROMIUM ?? '/usr/bin/chromium';

/** Chromium with fake devices. It resolves no name, so a page that needs the internet fails. */
export async function startBrowser(args = [], options = {}) {
  if (!existsSync(executablePath))
    execFileSync('bash', ['test/support/need-packages', 'chromium'], { stdio: 'inherit' });
  const offline = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';
  const browser = await chromium.launch({
    executablePath,
    args: ['--use-fake-device-for-media-stream', '--no-proxy-server', offline, ...args],
    ignoreDefaultArgs: ['--mute-audio'],
  });
  afterTest(() => browser.close());
  const context = await browser.newContext({ permissions: ['camera', 'microphone'], ...options });
  const errors = [];
  context.on('weberror', (error) => errors.push(error.error()));
  afterTest(() => errors[0] && Promise.reject(errors[0]));
  context.open = async (url, prepare = () => {}) => {
    const page = await context.newPage();
    await prepare(page);
    await page.goto(url);
    return page;
  };
  return context;
}
