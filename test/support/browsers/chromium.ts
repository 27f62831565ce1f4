import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';
import WebSocket from 'ws';
import { start } from '../processes.js';
import { afterTest, temporaryFolder, until } from '../suite.js';

export const CHROMIUM = process.env.CHROMIUM ?? '/usr/bin/chromium';

/** The flag that lets Chromium reach these hosts and no other. */
export const reaching = (...hosts) =>
  `--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE ${hosts.join(', EXCLUDE ')}`;

/** Fake devices. No name resolves, so a page that needs the internet fails. */
const FLAGS = [
  '--use-fake-device-for-media-stream',
  '--no-proxy-server',
  '--disable-background-networking',
  reaching('127.0.0.1'),
];

/** An environment of its own brings devices of its own. */
const flagsFor = (env) => FLAGS.filter((flag) => !env || !flag.includes('fake-device'));

export const installChromium = () =>
  existsSync(CHROMIUM) ||
  execFileSync('bash', ['test/support/need-packages', 'chromium'], { stdio: 'inherit' });

export async function startBrowser(args = [], options = {}, launching = {}) {
  installChromium();
  const browser = await chromium.launch({
    executablePath: CHROMIUM,
    args: [...flagsFor(launching.env), ...args],
    ignoreDefaultArgs: ['--mute-audio'],
    ...launching,
  });
  afterTest(() => browser.close());
  return watched(await browser.newContext({ permissions: ['camera', 'microphone'], ...options }));
}

/** An uncaught error in any page fails the test. */
function watched(context) {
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

/** Playwright keeps its own tabs visible and unthrottled. This Chromium is started as a user's is, and only joined. */
export async function startHidableBrowser({ env = undefined } = {}) {
  installChromium();
  const flags = [
    '--headless',
    '--no-sandbox',
    '--no-first-run',
    '--remote-debugging-port=0',
    '--use-fake-ui-for-media-stream',
  ];
  const profile = `--user-data-dir=${temporaryFolder()}`;
  const running = start(CHROMIUM, [...flagsFor(env), ...flags, profile, 'about:blank'], { env });
  const [address] = await running.prints(/ws:\S+/);
  const browser = await chromium.connectOverCDP(address);
  const ask = async (url, method, params) => {
    const socket = new WebSocket(url).on('error', () => {});
    await once(socket, 'open');
    socket.send(JSON.stringify({ id: 1, method, params }));
    const [reply] = await once(socket, 'message');
    socket.close();
    return JSON.parse(reply).result;
  };
  afterTest(() => ask(address, 'Browser.close').then(() => running.exited));
  const context = watched(browser.contexts()[0]);
  /**
   * Playwright lets go of every page for this, since it makes those that it holds believe that they show.
   * Resolves with a function that evaluates an expression in the hidden page.
   */
  context.hide = async (page) => {
    const { targetInfo } = await (await context.newCDPSession(page)).send('Target.getTargetInfo');
    await browser.close();
    await ask(address, 'Target.createTarget', { url: 'about:blank' });
    const tab = address.replace(/browser\/.*/, `page/${targetInfo.targetId}`);
    const evaluate = async (expression) => (await ask(tab, 'Runtime.evaluate', { expression })).result.value;
    await until('the tab to be hidden', () => evaluate('document.hidden'), 5);
    return evaluate;
  };
  return context;
}
