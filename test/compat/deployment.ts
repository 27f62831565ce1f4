// A broker, a relay and a client on a release's pairing folder. The fixtures are made from one that runs
// that release, and the tests ask the same of one that runs today's build.
import { readFileSync } from 'node:fs';
import { bareClient, startBroker } from '../support/servers/nats-server.js';
import { readFifo } from '../support/media/pipes.js';
import { farcam, makeFifos, startSender } from '../support/processes.js';
import { temporaryFolder, until } from '../support/suite.js';
import { inspectorOf } from '../support/web.js';
import { openRpc } from './outside-caller.js';

/** Each end loads TLS, NATS, HTTP and its codecs, which is slow on a busy computer. */
const START_SECONDS = 90;
const SEAT = ['--speaker-in', 'test', '--feed1', 'test', '--feed-mode', '160x90@5'];

/** A call with one message that means nothing, so that the relay has a drop to report. */
async function causeDrop(release, relay, ask) {
  const call = openRpc(release, relay, 'Call');
  const peer = {
    name: 'outsider',
    protocolVersion: 2,
  };
  call.stream.write({ hello: { peer, clientId: 'outsider', attempt: 1 } });
  await call.next('welcome');
  call.stream.write({});
  await until('a drop', async () => /malformed/.test(JSON.stringify(await ask('relay', 'upstream-sync'))));
  call.stream.end({ goodbye: {} });
}

export async function startDeployment(release, state, httpPort = 0) {
  const broker = await startBroker(-1, '-js', '-sd', temporaryFolder());
  const nats = await bareClient(broker);
  const events = [];
  nats.connection.subscribe('farcam.>', {
    callback(_, message) {
      if (/^farcam\.\w+\.(state|stats|inspect)/.test(message.subject))
        events.push({ subject: message.subject, body: message.json() });
    },
  });
  await nats.connection.flush();
  const [hid] = await makeFifos('hid');
  readFifo(hid, () => {});
  const relay = farcam(
    [
      ...['relay', '--listen', '127.0.0.1:0', '--video-out', 'none', '--audio-out', 'none'],
      ...['--tls', '--state-dir', state, '--nats', broker.url, '--http', `127.0.0.1:${httpPort}`],
      ...['--mode', '320x180@15', '--hid-out', `pipe:${hid}`, ...SEAT],
    ],
    { env: { FARCAM_NATS_CALLS: 'any' } },
  );
  const listening = () => /Listening on (\S+) for/.exec(relay.stderr)?.[1];
  relay.address = await until(() => `the relay to listen:\n${relay.stderr}`, listening, START_SECONDS);
  await until('the relay to answer', () => nats.ask('relay', 'version'));
  await causeDrop(release, relay, nats.ask);
  const [speaker] = await makeFifos('speaker');
  readFifo(speaker, () => {});
  const client = startSender(relay, [
    ...['--credential', release.path('credential.json'), '--take-over', '--codec', 'mjpeg'],
    ...['--nats', broker.url, '--http', '127.0.0.1:0', '--speaker', `pipe:${speaker}`],
  ]);
  await until(
    () => `media to be played:\n${relay.stderr}${client.stderr}`,
    async () => (await nats.ask('relay', 'status')).fps > 0 && (await nats.ask('client', 'status'))?.ok,
    START_SECONDS,
  );
  const urls = { relay: await inspectorOf(relay), client: await inspectorOf(client) };
  const ca = readFileSync(release.path('state/pairing/ca.pem'), 'utf8');
  const token = release.text('state/pairing/token').trim();
  const asOperator = { ca, headers: { authorization: `Bearer ${token}` } };
  return { broker, nats, events, relay, client, urls, ca, asOperator, state };
}
