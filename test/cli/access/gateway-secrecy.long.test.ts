// What a gateway and a broker can see of a call, and what they can do to it.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { asBuffer } from '../../../model/basics/bytes.js';
import { PROTOCOL_VERSION } from '../../../model/link.js';
import { systemClock } from '../../../model/system-clock.js';
import { InputSender } from '../../../actors/client/seat/input/input-sender.js';
import { codec, seatCodec } from '../../../transport/messages.js';
import { newTunnelId, parseFrame } from '../../../transport/tunnel/frames.js';
import { codedLink } from '../../../transport/tunnel/message-link.js';
import { startGatewaySite } from '../../support/servers/gateway.js';
import { cameraJpeg } from '../../support/media/pictures.js';
import { PipeRig } from '../../support/media/pipes.js';
import { farcam, runFarcam } from '../../support/processes.js';
import { hidPipe } from '../../support/host/seat.js';
import { positionSound } from '../../support/media/signal.js';
import { afterTest, describe, until } from '../../support/suite.js';
import { browserCaller, clientCaller } from '../../support/callers/tunnel-caller.js';

const TEXT = 'correct horse battery';
const FINGERPRINT = Array(32).fill('AB').join(':');
const OFFER = [
  ...[
    'v=0',
    'o=- 1 1 IN IP4 0.0.0.0',
    's=-',
    't=0 0',
    'm=video 9 UDP/TLS/RTP/SAVPF 96',
    'c=IN IP4 0.0.0.0',
    'a=mid:farcam',
  ],
  ...[
    'a=rtpmap:96 farcam/90000',
    'a=ice-ufrag:user',
    'a=ice-pwd:the0callers0ice0password',
    'a=setup:actpass',
  ],
  ...[`a=fingerprint:sha-256 ${FINGERPRINT}`, ''],
].join('\r\n');
const PEER = {
  name: 'test',
  version: '0',
  revision: '0',
  protocolVersion: PROTOCOL_VERSION,
  capabilities: [],
};

/** One caller of each kind, both paired with input. */
async function callersOf(home) {
  const browser = await browserCaller(await home.link());
  await browser.session(browser.invitation);
  return { browser, client: clientCaller(home.url, await home.credential('typist')) };
}

/** A call that has been welcomed. `got` grows with the relay's messages, and `ended` is set at its end. */
async function welcomed(caller) {
  return until('a welcome', async () => {
    const link = codedLink(caller.open({ stream: 'call' }), codec.encodeClient, (bytes) =>
      codec.decodeRelay(asBuffer(bytes)),
    );
    const call = {
      link,
      got: [],
      ended: false,
      find: (wanted) => call.got.find(({ type }) => type === wanted),
    };
    const end = () => (call.ended = true);
    link.incoming$.subscribe({ next: (message) => call.got.push(message), error: end, complete: end });
    link.send({ type: 'hello', peer: PEER, clientId: newTunnelId(), attempt: 1, takeOver: true });
    await until('an answer', () => call.ended || call.find('welcome'));
    return !call.ended && call;
  });
}

async function type(caller, text) {
  const dial = () =>
    codedLink(caller.open({ stream: 'seat' }), seatCodec.encodeClient, (bytes) =>
      seatCodec.decodeRelay(asBuffer(bytes)),
    );
  const seat = new InputSender({ clock: systemClock, log: () => {} }, dial);
  afterTest(() => seat.close());
  let ended;
  seat.pasted$.subscribe((pasted) => (ended = pasted.ended));
  await until('the keyboard', () => seat.notice);
  seat.send({ kind: 'paste', text, layout: 'us' });
  await until('the text to be typed', () => ended);
  seat.close();
}

describe('a call through a gateway', (test) => {
  test('nothing that crosses the broker holds media, a keystroke or a secret', async () => {
    const site = await startGatewaySite();
    const [messages, rig, hid, jpeg] = await Promise.all([
      site.record(),
      PipeRig.create(),
      hidPipe(),
      cameraJpeg(320, 180),
    ]);
    const home = site.home('office');
    const credential = await home.credential();
    const relay = await home.start([...rig.relayArgs, ...hid.args]);
    const send = (...args) => farcam(['send', ...rig.senderArgs, ...args]);
    const sender = send('--to', home.url, '--credential', credential);
    await rig.feed([jpeg]);
    await rig.flows(30);
    assert.deepEqual(await home.status().then(({ path, via }) => [path, via]), ['tcp', 'gateway']);
    assert.match((await site.bare.ask('office', 'preview')).error, /--nats-commands status,recovery,watch/);
    await sender.stop();

    const { browser, client } = await callersOf(home);
    const answers = [];
    for (const caller of [browser, client]) {
      await type(caller, TEXT);
      const call = await welcomed(caller);
      call.link.send({ type: 'offer', id: 1, sdp: OFFER });
      answers.push((await until('an answer', () => call.find('answer'))).sdp);
      call.link.close();
    }
    assert.equal(hid.text(), TEXT + TEXT);

    const lineOf = (pem) => pem.split('\n')[1];
    const { key, cert } = JSON.parse(readFileSync(credential, 'utf8'));
    const secrets = {
      text: TEXT,
      invitation: browser.invitation,
      "the browser's key": Buffer.from(browser.own.publicKey),
      "the client's key": lineOf(key),
      "the client's certificate": Buffer.from(lineOf(cert), 'base64'),
      "the relay's key": lineOf(
        readFileSync(join(home.folder, '.local/state/farcam/pairing/tunnel.key'), 'utf8'),
      ),
      "the relay's certificate": 'relay.farcam.invalid\x82',
      'the TURN password': browser.gateway.iceServers.at(-1).password,
      "the caller's ICE password": /ice-pwd:(\S+)/.exec(OFFER)[1],
      "the relay's ICE password": /ice-pwd:(\S+)/.exec(answers[0])[1],
    };
    /** The names of those that are in the messages, as they are or in base64. */
    function found(recorded) {
      const all = Buffer.concat(recorded.flatMap(({ subject, data }) => [Buffer.from(subject), data]));
      const holds = (bytes) => all.includes(bytes) || all.includes(bytes.toString('base64').slice(0, -4));
      const sound = Array.from({ length: 1200 }, (_, at) => Buffer.from(positionSound(4800 * at + 8, 8)));
      const sought = Object.entries(secrets).map(([name, secret]) => [name, [Buffer.from(secret, 'latin1')]]);
      return [['picture', [jpeg.subarray(1000, 1024)]], ['sound', sound], ...sought]
        .filter(([, pieces]) => pieces.some(holds))
        .map(([name]) => name);
    }
    assert.deepEqual(found(messages), []);
    // Whatever else the tunnels hold has no pattern either, while the same frame thirty times over has.
    const chunks = messages
      .filter(({ subject }) => subject.includes('.tunnel.'))
      .map(({ data }) => parseFrame(data).body);
    const carried = Buffer.concat(chunks);
    assert.ok(carried.length > 30 * jpeg.length);
    assert.ok(gzipSync(carried).length > 0.98 * carried.length);

    // The same search does find the media of a plain call over NATS.
    await relay.stop();
    await home.start([...rig.relayArgs, '--nats-calls', 'any']);
    const from = messages.length;
    send('--to', `${site.broker.url}/office`);
    await rig.flows(30);
    assert.deepEqual(found(messages.slice(from)), ['picture', 'sound']);
    assert.equal((await home.status()).via, 'broker');
  });
});

describe('a gateway or a broker that meddles', (test) => {
  const site = test.sharing(async () => {
    const site = await startGatewaySite();
    const hid = await hidPipe();
    const home = site.home('office');
    const relay = await home.start(hid.args);
    return { ...site, home, hid, relay, callers: await callersOf(home) };
  });

  for (const [kind, recordHeaderBytes] of [
    ['browser', 0],
    ['client', 5],
  ]) {
    test(`a ${kind}'s fingerprint that is swapped ends the call, with no answer`, async () => {
      const caller = site.callers[kind];
      const offer = { type: 'offer', id: 1, sdp: OFFER };
      const honest = await welcomed(caller);
      honest.link.send(offer);
      assert.match((await until('an answer', () => honest.find('answer'))).sdp, /a=fingerprint/);

      // Both ciphers XOR a stream into the text, so this turns the first "AB" into "CD" unless it is noticed.
      const call = await welcomed(caller);
      const at = 10 + recordHeaderBytes + 4 + codec.encodeClient(offer).indexOf(FINGERPRINT);
      let swaps = 0;
      caller.meddle = (frame) => {
        if (frame.length < at + FINGERPRINT.length) return frame;
        swaps++;
        return frame.with(at, frame[at] ^ 0x41 ^ 0x43).with(at + 1, frame[at + 1] ^ 0x42 ^ 0x44);
      };
      afterTest(() => (caller.meddle = (frame) => frame));
      const from = site.relay.stderr.length;
      call.link.send(offer);
      await until('the end of the call', () => call.ended);
      assert.ok(swaps > 0);
      assert.equal(call.find('answer'), undefined);
      if (kind === 'browser') await site.relay.prints(/A message was changed on its way/, from);
    });

    test(`a ${kind}'s admission that is replayed admits nobody and types nothing`, async () => {
      const messages = await site.record();
      await type(site.callers[kind], 'once');
      const typed = site.hid.text();
      assert.ok(typed.endsWith('once'));
      const up = messages.filter(({ subject }) => subject.includes('.tunnel.up.'));
      const frames = up.filter(({ subject }) => subject === up.at(-1).subject).map(({ data }) => data);
      const id = newTunnelId();
      const down = () =>
        messages.filter(({ subject }) => subject.endsWith(`down.${id}`)).map(({ data }) => parseFrame(data));
      const replay = (frame) => site.bare.connection.publish(`farcam.office.tunnel.up.${id}`, frame);
      replay(frames[0]);
      await until('the reply to the opening', () => down().length > 0);
      frames.slice(1).forEach(replay);
      await until('the relay to give up', () => down().at(-1).kind === 'reset');
      assert.ok(!down().some(({ admitted }) => admitted));
      assert.equal(site.hid.text(), typed);

      // Nor does an id that has ended cost the relay a second handshake.
      const answered = down().length;
      replay(frames[0]);
      await site.bare.connection.flush();
      await site.callers[kind].session();
      assert.equal(down().length, answered);
    });

    test(`an answer to a ${kind} from anybody but the relay is refused`, async () => {
      // The broker plays back what the real relay said before, under a name that has no relay.
      const messages = await site.record();
      await site.callers[kind].session();
      const said = messages
        .filter(({ subject }) => subject.includes('.tunnel.down.'))
        .map(({ data }) => data);
      const { connection } = site.bare;
      const posing = connection.subscribe('farcam.posed.tunnel.up.*', {
        callback: (_, { subject }) =>
          said.forEach(
            (frame) =>
              parseFrame(frame).number === 0 && connection.publish(subject.replace('.up.', '.down.'), frame),
          ),
      });
      afterTest(() => posing.unsubscribe());
      await connection.flush();
      const url = `${site.gateway.url}/posed`;
      const caller =
        kind === 'client'
          ? clientCaller(url, join(site.home.folder, 'typist.farcam.json'))
          : await browserCaller((await site.home.link()).replace(site.home.url, url));
      await assert.rejects(caller.session(), /The answer is not from the relay/);
    });
  }

  test('revoking ends a call of either kind, and tells the caller why', async () => {
    for (const [kind, name] of [
      ['browser', 'page'],
      ['client', 'typist'],
    ]) {
      const call = await welcomed(site.callers[kind]);
      await site.home.pair(name, '--revoke');
      await until('the end of the call', () => call.ended);
      assert.match(call.find('refusal').detail, /revoked/);
    }
  });

  test('with "paired", a plain call over the broker is refused, and so are stages apart', async () => {
    const plain = await runFarcam([
      'send',
      '--to',
      `${site.broker.url}/office`,
      '--camera',
      'none',
      '--mic',
      'test',
    ]);
    assert.deepEqual([plain.code, /--nats-calls paired/.test(plain.stderr)], [1, true]);
    const stage = await runFarcam(['stage', 'healer', '--nats', site.broker.url, '--nats-calls', 'paired']);
    assert.deepEqual([stage.code, /Run "farcam relay" .*instead/.test(stage.stderr)], [2, true]);
  });
});
