// A sender that, like FFmpeg, answers no ICE check. `npm run bench -- whip` has FFmpeg itself.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { Peer } from '../../../transport/webrtc/peer.js';
import { decodeResponse, encodeRequest, METHOD } from '../../../transport/stun/message.js';
import { startPairedRelay } from '../../support/callers/paired-relay.js';
import { afterTest, describe, until } from '../../support/suite.js';
import { get } from '../../support/web.js';
import { postOffer, withToken } from '../../support/callers/whip.js';

const HOST = '127.0.0.1';
const CANDIDATES = /^a=candidate:.*\r\n/gm;
const FFMPEG = 'FFmpegPublishSession';

async function openSocket(port = 0) {
  const socket = createSocket('udp4');
  afterTest(() => socket.close());
  await once(socket.bind(port, HOST), 'listening');
  return socket;
}

/** Passes all between a sender and the relay's port, but for the sender's answers to checks. */
async function withoutAnswers(relayPort) {
  const socket = await openSocket();
  let senderPort;
  socket.on('message', (packet, { port }) => {
    if (port === relayPort) return socket.send(packet, senderPort, HOST);
    senderPort = port;
    if (!decodeResponse(packet)) socket.send(packet, relayPort, HOST);
  });
  return socket.address().port;
}

describe('a WHIP sender that answers no check', (test) => {
  async function startSite() {
    const site = await startPairedRelay();
    return { url: site.url, own: withToken(undefined, await site.store.issueWhipToken('studio', 1)) };
  }

  async function offer({ url, own }, name) {
    const peer = new Peer({ bindAddress: HOST, iceServers: [], log: () => {} });
    afterTest(() => peer.close());
    const sdp = (await peer.offer({ type: 96, name: 'VP8', ssrc: 1 })).replace(CANDIDATES, '');
    const { status, body, headers } = await postOffer(url, own, sdp.replace('s=-', `s=${name}`));
    assert.equal(status, 201, body);
    const port = Number(/ 127\.0\.0\.1 (\d+) typ host/.exec(body)[1]);
    async function connect(through) {
      let open = false;
      peer.opened$.subscribe(() => (open = true));
      peer.accept(body.replaceAll(` ${port} typ `, ` ${through} typ `));
      await until('the handshake', () => open);
    }
    return { port, connect, session: headers.location };
  }

  test('it connects, and a check with the wrong password does not take its place', async () => {
    const { port, connect } = await offer(await startSite(), FFMPEG);
    const stranger = await openSocket();
    const heard = [];
    stranger.on('message', (packet) => heard.push(packet));
    const check = encodeRequest(
      { method: METHOD.binding, attributes: [], key: randomBytes(8) },
      randomBytes(12),
    );
    await new Promise((resolve) => stranger.send(check, port, HOST, resolve));
    await connect(await withoutAnswers(port));
    assert.deepEqual(heard, []);
  });

  test("it has the relay's one UDP port in turn with other senders, and frees it", async () => {
    const site = await startSite();
    const calls = [];
    for (const name of ['-', FFMPEG, FFMPEG, '-', FFMPEG]) {
      const call = await offer(site, name);
      await call.connect(name === FFMPEG ? await withoutAnswers(call.port) : call.port);
      calls.push(call);
    }
    assert.equal(new Set(calls.map(({ port }) => port)).size, 1);
    const { port, session } = calls.at(-1);
    assert.equal((await get(`${site.url}${session}`, { ...site.own, method: 'DELETE' })).status, 200);
    await until('the port to be free', () => openSocket(port).catch(() => false));
  });
});
