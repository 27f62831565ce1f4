import assert from 'node:assert/strict';
import {
  chownSync,
  existsSync,
  readFileSync,
  mkdirSync,
  readdirSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { MuteStore } from '../../../config/stores/mute-store.js';
import { startMjpegSender, startWatchedRelay } from '../../support/callers/calls.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { startPairedRelay } from '../../support/callers/paired-relay.js';
import { runFarcam } from '../../support/processes.js';
import { socketStream } from '../../support/callers/raw-streams.js';
import { runInProcess } from '../../support/in-process.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { get } from '../../support/web.js';

const statsUnder = (folder) =>
  readdirSync(folder, { recursive: true }).map((name) => statSync(join(folder, name)));

describe('a mute', (test) => {
  test("outlives a kill, a failure and a service's restart, with a paused camera, and ends with a clean exit", async () => {
    const broker = await startBroker();
    const relay = await startWatchedRelay();
    const home = temporaryFolder();
    const { ask } = await bareClient(broker);
    const send = (...args) => startMjpegSender(relay, ['--nats', broker.url, ...args], { home });
    const first = send();
    await relay.plays();
    for (const command of ['mute', 'pause-camera']) await until(command, () => ask('client', command));
    await first.stop('SIGKILL');
    assert.equal(await send('--mic', 'file:absent.wav').exited, 2);

    const unit = readFileSync('config/deploy/farcam@.service', 'utf8');
    const env = Object.fromEntries([/FARCAM_KEEP_MUTE=\w+/.exec(unit)[0].split('=')]);
    const service = startMjpegSender(relay, [], { home, env });
    await service.prints(/microphone is delivering/);
    assert.equal(await service.stop(), 0);

    const second = send();
    await second.prints(/microphone is delivering/);
    const status = await until('the status', () => ask('client', 'status'));
    assert.deepEqual([status.muted, status.camera_paused], [true, true]);
    assert.doesNotMatch(second.stderr, /camera is delivering/);
    assert.equal(await second.stop(), 0);
    assert.ok(!existsSync(join(home, '.local/state/farcam/mute-client.json')));
  });

  test('is assumed when its file cannot be read, and belongs to one name', () => {
    const folder = temporaryFolder();
    for (const content of [
      '',
      '{"version": 1, "mu',
      '{"version": 2, "muted": false, "camera_paused": false}',
    ]) {
      writeFileSync(join(folder, 'mute-desk.json'), content);
      assert.deepEqual(new MuteStore(folder, 'desk', () => {}).restore(), {
        muted: true,
        camera_paused: true,
      });
    }
    assert.deepEqual(new MuteStore(folder, 'sofa', assert.fail).restore(), {
      muted: false,
      camera_paused: false,
    });
  });
});

describe('what a relay keeps', (test) => {
  const site = test.sharing(async () => {
    const folder = temporaryFolder();
    return { folder, ...(await startPairedRelay(['--tls', '--record', join(folder, 'a/b/call.mkv')])) };
  });
  const pair = (...args) =>
    runInProcess(['pair', '--state-dir', site.state, '--tls', '--http', new URL(site.url).host, ...args]);
  const session = (headers, host = {}) =>
    get(`${site.url}/send/session`, { method: 'POST', ca: site.ca, headers, ...host });

  test("a browser's cookie lasts for --days, under a name that was added while the relay ran", async () => {
    const { stdout } = await pair('phone', '--browser', '--days', '700', '--host', 'studio.example');
    const named = { servername: 'studio.example' };
    const first = await session({ authorization: `Bearer ${/invite=(\S+)/.exec(stdout)[1]}` }, named);
    const again = await session({ cookie: first.headers['set-cookie'][0].split(';')[0] });
    for (const { headers } of [first, again])
      assert.equal(Math.round(/Max-Age=(\d+)/.exec(headers['set-cookie'][0])[1] / 86_400), 700);
  });

  test('--browser --revoke revokes and prints no link, whatever is wrong with the settings', async () => {
    const { headers } = await site.browser('tablet');
    const { code, stdout } = await pair('tablet', '--browser', '--revoke', '--config', 'absent.toml');
    assert.deepEqual([code, stdout], [0, "Revoked 1 of tablet's credentials.\n"]);
    assert.match((await session(headers)).body, /revoked/);
  });

  test('replacing the token ends the sockets that it opened', async () => {
    const stream = socketStream(site.url, 'inspect', await site.operator());
    await stream.answer('inspect');
    writeFileSync(site.store.path('token'), `${'n'.repeat(43)}\n`);
    await until('the end of the stream', () => stream.ended);
  });

  test('recordings, their sidecars and their folders are private', async () => {
    await site.relay.stop();
    const modes = statsUnder(site.folder).map(({ mode }) => (mode & 0o777).toString(8));
    assert.deepEqual(modes.sort(), ['600', '600', '700', '700']);
  });
});

// Only root can make another user's files.
if (process.getuid?.() === 0) {
  describe('pairing as root', (test) => {
    test("leaves all to the state folder's owner, and hands over what root left before", async () => {
      const state = temporaryFolder();
      mkdirSync(join(state, 'pairing'), { mode: 0o700 });
      writeFileSync(join(state, 'pairing/token'), 'from before\n');
      chownSync(state, 4321, 4321);
      assert.equal((await runFarcam(['pair', 'laptop', '--state-dir', state])).code, 0);
      assert.deepEqual(
        new Set(statsUnder(state).map(({ uid, gid }) => `${uid}:${gid}`)),
        new Set(['4321:4321']),
      );
    });
  });
}
