// On plain loopback only the own user and root need no credential. The table of who can do what has more cells.
import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { forwarderAs, IS_ROOT, NOBODY, startAs } from '../../support/another-user.js';
import { startBroker } from '../../support/servers/nats-server.js';
import { startPairedRelay } from '../../support/callers/paired-relay.js';
import { farcam, finished, start, startRelay, startSender } from '../../support/processes.js';
import { grpcStream, hello } from '../../support/callers/raw-streams.js';
import { describe, temporaryFolder } from '../../support/suite.js';
import { get, inspectorOf, socketStatus } from '../../support/web.js';
import { postOffer, withToken } from '../../support/callers/whip.js';

/** The options that have a command run this script first. */
function preloading(script) {
  const path = join(temporaryFolder(), 'preload.cjs');
  writeFileSync(path, script);
  return { env: { NODE_OPTIONS: `-r ${path}` } };
}

/** A command that runs as this user is only said to, since the user could not read the build. */
const believingItIs = (uid) => preloading(`process.geteuid = () => ${uid};`);

/** As on Windows. */
const withNoListOfSockets = () =>
  preloading(`const fs = require('fs'), real = fs.createReadStream;
    fs.createReadStream = (path, ...rest) => real(/net.tcp6?$/.test(path) ? '/dev/null' : path, ...rest);`);

async function answerToCall(address, credential = undefined) {
  const stream = grpcStream(address, 'call', credential);
  stream.send(hello({ takeOver: true }));
  const answer = await stream.answer('welcome', 'refusal');
  stream.close();
  return answer?.refusal?.detail ?? answer?.kind;
}

const throughNobody = async (url) => `http://${await forwarderAs(NOBODY, new URL(url).host)}`;

describe('plain loopback', (test) => {
  test('where users cannot be told apart, everybody needs a credential, and it works on the same port', async () => {
    const { relay, url, credential, operator } = await startPairedRelay([], withNoListOfSockets());
    const refused = await finished(startSender(relay));
    assert.equal(refused.code, 1);
    assert.match(
      refused.stderr,
      /Run "farcam pair NAME" as the relay's user, and give the file to --credential/,
    );
    assert.equal((await get(`${url}/metrics`)).status, 401);
    assert.equal((await get(`${url}/metrics`, await operator())).status, 200);
    const file = join(temporaryFolder(), 'credential.json');
    writeFileSync(file, JSON.stringify(await credential('desk')));
    await startSender(relay, ['--credential', file]).prints(/uplink \S*streaming/);
  });

  test('there the demo carries its call all the same, and its link signs in', async () => {
    const demo = farcam(['demo', '--mode', '320x180@15', '--seconds', 600], withNoListOfSockets());
    const [, url, token] = await demo.prints(/Watch this call: +(\S+)\/#token=(\S+)\n/);
    assert.equal(await socketStatus(`${url}/inspect`), 401);
    assert.equal(await socketStatus(`${url}/inspect`, withToken(undefined, token)), 101);
    await demo.prints(/uplink \S*streaming/);
  });

  test("a stranger's handshake is refused, and makes no authority", async () => {
    const state = temporaryFolder();
    const [relay, other] = await Promise.all([startRelay(['--state-dir', state]), startPairedRelay()]);
    assert.equal(await answerToCall(relay.address, await other.credential('desk')), undefined);
    await relay.prints(/Refused 127\.0\.0\.1\. It began TLS, but nobody is paired/);
    assert.ok(!existsSync(join(state, 'pairing')));
    assert.equal(await answerToCall(relay.address), 'welcome');
  });

  if (!IS_ROOT) return;

  test('a relay admits its own user and root, and tells any other how to pair', async () => {
    const { relay, url } = await startPairedRelay([], believingItIs(1234));
    for (const uid of [0, 1234])
      assert.equal(await answerToCall(await forwarderAs(uid, relay.address)), 'welcome');
    assert.match(
      await answerToCall(await forwarderAs(NOBODY, relay.address)),
      /only the user.*"farcam pair NAME"/,
    );
    const other = await throughNobody(url);
    for (const [answer, status, advice] of [
      [await get(`${other}/metrics`), 401, 'farcam pair --inspector'],
      [await get(`${other}/send/session`, { method: 'POST' }), 403, 'farcam pair --browser'],
      [await get(`${other}/send/slate`), 403, 'farcam pair --browser'],
      [await postOffer(other, {}), 401, 'farcam pair NAME --whip'],
    ]) {
      assert.equal(answer.status, status);
      assert.match(answer.body, new RegExp(`^Without a credential, only the user.*${advice}`));
    }
  });

  test("another user gets nothing from a client's inspector, from farcam inspect or from the demo", async () => {
    const [relay, broker] = await Promise.all([startRelay(), startBroker()]);
    for (const serving of [
      startSender(relay, ['--http', '127.0.0.1:0']),
      farcam(['inspect', '--nats', broker.url]),
      farcam(['demo', '--mode', '320x180@15', '--seconds', 600]),
    ]) {
      const url = await inspectorOf(serving);
      assert.equal(await socketStatus(`${url}/inspect`), 101);
      assert.equal(await socketStatus(`${await throughNobody(url)}/inspect`), 401);
      await serving.stop('SIGKILL');
    }
  });

  test('in a user namespace, outsiders do not pass for a relay whose uid is the one that they are shown with', async () => {
    const run = (command, args, options) =>
      start('unshare', [`--map-user=${NOBODY}`, command, ...args], options);
    const relay = await startRelay([], { run });
    assert.match(await answerToCall(await forwarderAs(1234, relay.address)), /only the user/);
  });

  test('a client with no credential sends nothing to a port that another user has taken', async () => {
    const squatter = startAs(
      NOBODY,
      `const server = require('net').createServer((socket) =>
        socket.on('error', () => {}).on('close', () => console.log('got', socket.bytesRead)).resume());
      server.listen(0, '127.0.0.1', () => console.log('port', server.address().port));`,
    );
    const address = `127.0.0.1:${(await squatter.prints(/port (\d+)\n/))[1]}`;
    const { code, stderr } = await finished(startSender({ address }, [], believingItIs(1234)));
    assert.equal(code, 1);
    assert.match(stderr, /belongs to another user of this computer, so nothing was sent/);
    assert.equal((await squatter.prints(/got (\d+)\n/))[1], '0');
  });
});
