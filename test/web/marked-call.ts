// A call from a real browser's own capture code to a relay's pipes.
import { startHidableBrowser } from '../support/browsers/chromium.js';
import { joinInFirefox, startFirefox } from '../support/browsers/firefox.js';
import { MarkedRig } from '../support/media/marked-rig.js';
import { startRelay } from '../support/processes.js';
import { senderOf } from './page-call.js';

/** The marked sound is noise, which the browser would otherwise suppress. */
export const UNFILTERED = `try { localStorage.setItem('farcam', '{"version":1,"echoCancellation":false,"noiseSuppression":false}'); } catch {}`;

/** Each takes the variables of `startMarkedDevices`. `join` runs `script` in a new tab before the page's own. */
export const BROWSERS = {
  async Firefox(env) {
    const firefox = await startFirefox({ env, preferences: { 'media.navigator.streams.fake': false } });
    const join = async (url, script) =>
      joinInFirefox(await firefox.open(url, (page) => page.evaluateOnNewDocument(script)));
    return { ...firefox, join };
  },
  async Chromium(env) {
    const chromium = await startHidableBrowser({ env });
    async function join(url, script) {
      const page = await chromium.open(url, (each) => each.addInitScript(script));
      await page.getByRole('button', { name: /^Join/ }).click();
      return page;
    }
    return { hide: chromium.hide, join };
  },
};

export async function markedCall(browser, devices, transport, relayArgs = [], script = '') {
  const rig = await MarkedRig.create();
  const url = await senderOf(await startRelay([...rig.relayArgs, '--http', '127.0.0.1:0', ...relayArgs]));
  const page = await browser.join(`${url}?transport=${transport}`, UNFILTERED + script);
  devices.tell(rig);
  await rig.flows();
  return { rig, url, page };
}
