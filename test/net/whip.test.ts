// A plain page in Chromium as the WHIP sender. It shares no code with Farcam.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { markedNoise } from '../support/media/marked-footage.js';
import { reaching } from '../support/browsers/chromium.js';
import { MarkedRig } from '../support/media/marked-rig.js';
import { describe, temporaryFolder } from '../support/suite.js';
import { startNetwork } from './lab/network.js';
import { startWhipRelay } from './lab/whip-relay.js';
import { startPeerBrowser } from './lab/paired-page.js';

/** Runs in the page. It offers no address of its own, as a sender that means to trickle them does. */
async function publish({ endpoint, token }) {
  const stream = await navigator.mediaDevices.getUserMedia({ video: true, audio: true });
  const peer = (window.peer = new RTCPeerConnection({ bundlePolicy: 'max-bundle' }));
  for (const track of stream.getTracks())
    peer.addTransceiver(track, { direction: 'sendonly', streams: [stream] });
  await peer.setLocalDescription();
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/sdp' };
  const response = await fetch(endpoint, { method: 'POST', headers, body: peer.localDescription.sdp });
  await peer.setRemoteDescription({ type: 'answer', sdp: await response.text() });
  return new URL(response.headers.get('location'), endpoint).href;
}

const unpublish = async ({ session, token }) =>
  (await fetch(session, { method: 'DELETE', headers: { authorization: `Bearer ${token}` } })).status;

describe('a WHIP sender', (test) => {
  test('its picture and sound play, and the relay is free when it hangs up or vanishes', async () => {
    const network = await startNetwork('home');
    const [rig, media] = await Promise.all([MarkedRig.create(), markedNoise({ width: 320, height: 180 })]);
    const path = join(temporaryFolder(), 'sender.html');
    writeFileSync(path, '<title>Sender</title>');
    const footage = join(temporaryFolder(), 'footage.mjpeg');
    writeFileSync(footage, Buffer.concat(media.jpegs));
    const [{ endpoint, token, vacant }, page] = await Promise.all([
      startWhipRelay(network, rig.relayArgs),
      startPeerBrowser(
        network.client,
        [reaching(network.relay.address), `--use-file-for-fake-video-capture=${footage}`],
        {
          ignoreHTTPSErrors: true,
        },
      ).then((browser) => browser.open(`file://${path}`)),
    ]);

    const session = await page.evaluate(publish, { endpoint, token });
    await rig.flows();
    assert.equal(await page.evaluate(unpublish, { session, token }), 200);
    await vacant();

    await page.evaluate(() => window.peer.close());
    await page.evaluate(publish, { endpoint, token });
    await rig.flows();
    await network.set({ loss: 100 });
    await vacant();
    assert.equal(await network.relay.shell('ss -Huan'), '');
  });
});
