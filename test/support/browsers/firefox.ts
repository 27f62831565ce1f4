import puppeteer from 'puppeteer-core';
import { needPackages } from '../need-packages.js';
import { startPulseAudio } from '../servers/pulse-audio.js';
import { afterTest, PATIENCE, until } from '../suite.js';

const FIREFOX = process.env.FIREFOX ?? '/usr/bin/firefox-esr';

/** Firefox reports this as an error of the page, though no script threw it. */
const FAILED_DIAL = /^(Firefox can’t establish a connection to the server at|The connection to) wss?:/;

const PREFERENCES = {
  'media.navigator.streams.fake': true,
  'media.navigator.permission.disabled': true,
  // A relay on loopback can be reached only from there.
  'media.peerconnection.ice.loopback': true,
  'media.peerconnection.ice.obfuscate_host_addresses': false,
  // No name resolves, so a page that needs the internet fails, and Firefox reaches none of its own services.
  'network.dns.disabled': true,
  'network.proxy.type': 0,
  'network.trr.mode': 5,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'dom.push.connection.enabled': false,
  'browser.region.network.url': '',
  // Each of these is a process that only takes time to start.
  'dom.ipc.processPrelaunch.enabled': false,
  'browser.newtab.preload': false,
  // Automation turns off the limits on a hidden tab's timers. These are the values that users have.
  'dom.min_background_timeout_value': 1000,
  'dom.min_background_timeout_value_without_budget_throttling': 1000,
  'dom.timeout.enable_budget_timer_throttling': true,
};

/**
 * Firefox with fake devices, closed when the test ends. Pages are Puppeteer's, and an uncaught error in
 * one fails the test. `env` must name a PulseAudio daemon, and is that of a new one by default.
 */
export async function startFirefox({ preferences = {}, env = undefined, headless = true } = {}) {
  // Firefox takes H.264 from the system's FFmpeg, which its package only recommends.
  if (!process.env.FIREFOX) needPackages('firefox-esr', 'libavcodec59');
  env ??= await startPulseAudio();
  const browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath: FIREFOX,
    extraPrefsFirefox: { ...PREFERENCES, ...preferences },
    env,
    headless,
    ...(!headless && { defaultViewport: null }),
    timeout: 120_000 * PATIENCE,
  });
  afterTest(() => browser.close());
  const errors = [];
  afterTest(() => errors[0] && Promise.reject(errors[0]));
  return {
    env,
    pid: browser.process().pid,
    async open(url, prepare = () => {}) {
      const page = await browser.newPage();
      page.setDefaultTimeout(60_000 * PATIENCE);
      page.on('pageerror', (error) => FAILED_DIAL.test(error.message) || errors.push(error));
      await prepare(page);
      await page.goto(url);
      return page;
    },
    /** Puts another tab in front of it. */
    async hide(page) {
      const [first] = await browser.pages();
      await first.bringToFront();
      await until('the tab to be hidden', () => page.evaluate(() => document.hidden));
    },
  };
}

/** Clicks Join, as a user does, once it can be. */
export async function joinInFirefox(page) {
  const button = await page.waitForSelector(
    '::-p-xpath(//button[starts-with(normalize-space(), "Join") and not(@disabled)])',
  );
  await button.click();
  return page;
}
