// What a broker can make a relay and a client do, with real processes.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMMANDS } from '../../../config/commands/commands.js';
import { startMjpegSender, startWatchedRelay } from '../../support/callers/calls.js';
import { runInProcess } from '../../support/in-process.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { cameraJpeg } from '../../support/media/pictures.js';
import { finished, runFarcam, startRelay } from '../../support/processes.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';

const GATEWAY = 'https://farcam.example.org';

async function onBroker() {
  const broker = await startBroker();
  return { ...(await bareClient(broker)), url: broker.url, flags: ['--nats', broker.url] };
}

/** A relay with TLS starts only once somebody is paired. */
async function pairedHome() {
  const home = temporaryFolder();
  await runFarcam(['pair', 'owner'], { home });
  return { home };
}

async function picture(name) {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, await cameraJpeg(320, 180));
  return `file:${path}`;
}

describe("a gateway's operator", (test) => {
  const site = test.sharing(async () => {
    const nats = await onBroker();
    const subjects = ['farcam.relay.stats', 'farcam.relay.inspect', 'farcam.relay.state.*'];
    const [stats, ...events] = await Promise.all(subjects.map((subject) => nats.collect(subject)));
    const record = join(temporaryFolder(), 'interview.mkv');
    const relay = await startWatchedRelay([...nats.flags, '--gateway', GATEWAY, '--record', record]);
    startMjpegSender(relay, ['--camera', await picture('holiday.jpg')]);
    await relay.plays();
    return { ...nats, relay, stats, events };
  });

  test('is refused every command that watches, plays or changes, and is told the setting', async () => {
    for (const [command, { kind, roles }] of Object.entries(COMMANDS)) {
      if (!roles.includes('relay') || ['status', 'recovery'].includes(kind)) continue;
      const { error } = await site.ask('relay', command, { take_over: true, confirm: true });
      assert.match(error, new RegExp(`"--nats-commands status,recovery,${kind}"`), command);
    }
    await site.relay.prints(/Refused a command from the broker.*"record-stop"/);
    assert.equal((await site.ask('relay', 'status')).client, 'client');
  });

  test("reads every report, but neither the sound's level, nor a file's path, nor the caller's devices", async () => {
    const reports = Object.keys(COMMANDS).filter(
      (name) => COMMANDS[name].kind === 'status' && COMMANDS[name].roles.includes('relay'),
    );
    const replies = await Promise.all(reports.map((command) => site.ask('relay', command)));
    await until('statistics of the call', () => site.stats.some(({ client }) => client));
    await until("the caller's transitions", () => site.events.flat().some(({ role }) => role === 'caller'));
    const status = replies[reports.indexOf('status')];
    assert.deepEqual(
      [status.ok, status.level, status.path, status.recording.path],
      [true, null, 'tcp', '***'],
    );
    assert.doesNotMatch(JSON.stringify([replies, site.stats, site.events]), /holiday|interview|"level":\d/);
    const ofCaller = site.events.flat().filter(({ role }) => role === 'caller');
    assert.deepEqual(new Set(ofCaller.map(({ reason }) => reason)), new Set(['***']));
  });

  test('restarts a sink, and finds the relay in the list', async () => {
    assert.equal((await site.ask('relay', 'recover-uac')).ok, true);
    assert.match((await runInProcess(['ctl', ...site.flags, 'list'])).stdout, /^relay +relay /m);
  });

  test('gets no stage, whose media would cross the broker', async () => {
    for (const stage of ['uvc-sink', 'capture']) {
      const { code, stderr } = await runFarcam(['stage', stage, ...site.flags, '--gateway', GATEWAY]);
      assert.deepEqual([code, /--nats-commands all/.test(stderr)], [2, true]);
    }
  });
});

describe('a joined relay', (test) => {
  test('takes calls on its own port although the broker says that its name is taken', async () => {
    const nats = await onBroker();
    const holder = nats.connection.subscribe('farcam.relay.media.holder.*', {
      callback: (_, question) => question.respond('held'),
    });
    await nats.connection.flush();
    const relay = await startWatchedRelay([...nats.flags, '--gateway', GATEWAY]);
    startMjpegSender(relay);
    await relay.plays();
    await relay.prints(/A relay named "relay" is running already/);
    holder.unsubscribe();
    assert.equal((await until('the relay', () => nats.ask('relay', 'status'))).client, 'client');
  });
});

describe('--nats-commands', (test) => {
  test('allows the kinds that it lists, and without status nothing is published or listed', async () => {
    const nats = await onBroker();
    const events = await nats.collect('farcam.relay.inspect');
    const relay = await startWatchedRelay([
      ...nats.flags,
      '--nats-calls',
      'paired',
      '--nats-commands',
      'watch',
    ]);
    startMjpegSender(relay);
    await relay.plays();
    assert.equal((await nats.ask('relay', 'preview')).ok, true);
    assert.match((await nats.ask('relay', 'status')).error, /--nats-commands/);
    await assert.rejects(nats.connection.request('$SRV.STATS.farcam'), { code: '503' });
    assert.deepEqual(events, []);
  });

  test("limits a client whose settings name a gateway's broker", async () => {
    const nats = await onBroker();
    startMjpegSender({ address: '127.0.0.1:9' }, nats.flags, { env: { FARCAM_GATEWAY: GATEWAY } });
    assert.match((await until('the client', () => nats.ask('client', 'unmute'))).error, /--nats-commands/);
  });
});

describe('a plain call through the broker', (test) => {
  test('is refused by a relay that needs pairing, which still takes every command', async () => {
    const nats = await onBroker();
    const needs = { tls: ['--tls'], proxied: ['--http', '127.0.0.1:0', '--public-url', GATEWAY] };
    for (const [name, flags] of Object.entries(needs)) {
      await startRelay([...nats.flags, '--name', name, ...flags], await pairedHome());
      assert.equal(
        (await until('the relay', () => nats.ask(name, 'calibration-hold', { seconds: 1 }))).ok,
        true,
      );
      const { code, stderr } = await finished(startMjpegSender({ address: `${nats.url}/${name}` }));
      assert.deepEqual([code, /--nats-calls any/.test(stderr)], [1, true], stderr);
    }
  });

  test('is taken with --nats-calls any, and does not put its caller under command', async () => {
    const nats = await onBroker();
    const events = await nats.collect('farcam.client.inspect');
    const relay = await startWatchedRelay(
      [...nats.flags, '--tls', '--nats-calls', 'any'],
      await pairedHome(),
    );
    startMjpegSender({ address: `${nats.url}/relay` });
    await relay.plays();
    await assert.rejects(nats.connection.request('farcam.client.ctl.unmute'), { code: '503' });
    assert.deepEqual(events, []);
  });
});

describe('a source that a command names', (test) => {
  async function commanded(...args) {
    const nats = await onBroker();
    const home = temporaryFolder();
    const client = startMjpegSender({ address: '127.0.0.1:9' }, [...nats.flags, ...args], { home });
    await until('the client', () => nats.ask('client', 'status'));
    const saved = () => JSON.parse(readFileSync(join(home, '.local/state/farcam/choice.json'), 'utf8'));
    return { client, saved, choose: (command, source) => nats.ask('client', command, { source }) };
  }

  test('is a device, or the one that the client started with', async () => {
    const own = await picture('own.jpg');
    const { choose } = await commanded('--camera', own);
    const others = [await picture('private.jpg'), 'file:/absent.jpg', 'pipe:/absent', 'http://127.0.0.1:9/'];
    for (const command of ['camera', 'mic'])
      for (const source of others)
        assert.match((await choose(command, source)).error, /--remote-sources any/);
    for (const source of ['none', 'test', own]) assert.equal((await choose('camera', source)).camera, source);
  });

  test('may be a file with --remote-sources any, and is then not kept for the next call', async () => {
    const { client, choose, saved } = await commanded('--camera', 'none', '--remote-sources', 'any');
    const file = await picture('slide.jpg');
    assert.equal((await choose('camera', file)).camera, file);
    assert.match((await choose('camera', 'file:/no/such.mp4')).error, /no such file/);
    await choose('mic', 'none');
    await client.stop();
    assert.deepEqual([saved().camera, saved().microphone], ['none', 'none']);
  });
});
