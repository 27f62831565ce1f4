import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ABSOLUTE } from '../../../gadget/hid-reports.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { runFarcam, startRelay } from '../../support/processes.js';
import { hidPipe, openSeat, pairSeat } from '../../support/host/seat.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { command, inspectorOf } from '../../support/web.js';

const SIDE_BY_SIDE = { spread: 'all', first: '1920x1080+0+0', second: '1280x1024-1280+0', other: null };
const FEEDS = ['--feed1', 'test', '--feed2', 'test', '--feed-mode', '320x180@15'];

describe("arranging the host's monitors", (test) => {
  test('farcam ctl arranges them, refuses what cannot be, and the relay keeps them across a restart', async () => {
    const [{ url }, hid] = await Promise.all([startBroker(), hidPipe()]);
    const state = temporaryFolder();
    const start = () => startRelay(['--nats', url, '--state-dir', state, ...FEEDS, ...hid.args]);
    const ctl = (...args) => runFarcam(['ctl', '--nats', url, '--json', ...args]);
    const monitors = async () => JSON.parse((await ctl('monitors')).stdout);
    const first = await start();
    await until(
      'the relay',
      async () => (await ctl('arrange', 'all', SIDE_BY_SIDE.first, SIDE_BY_SIDE.second)).code === 0,
    );
    const [typo, apart] = await Promise.all([
      ctl('arrange', 'all', '1920x1080'),
      ctl('arrange', 'first', '1920x1080+0+0', '800x600+3000+3000'),
    ]);
    assert.deepEqual([typo.code, apart.code], [2, 1]);
    assert.match(typo.stderr, /WIDTHxHEIGHT\+X\+Y/);
    assert.match(apart.stderr, /must lie beside, above or below/);
    await first.stop();

    await start();
    await until('the relay', async () => (await ctl('monitors')).code === 0);
    assert.deepEqual(await monitors(), { ok: true, ...SIDE_BY_SIDE });
    assert.equal(JSON.parse(readFileSync(join(state, 'monitors-relay.json'), 'utf8')).version, 1);
    await ctl('forget-monitors');
    assert.equal((await monitors()).spread, null);
  });

  test("a newer file is kept aside, and a search neither starts in somebody's turn nor outlasts its beginning", async () => {
    const [{ home, typist }, hid] = await Promise.all([pairSeat(), hidPipe()]);
    const state = temporaryFolder();
    writeFileSync(join(state, 'monitors-relay.json'), '{"version":2}');
    const other = await startRelay(['--state-dir', state, '--http', '127.0.0.1:0', ...FEEDS, ...hid.args]);
    await other.prints(/from a newer Farcam, and is not used/);
    await command(await inspectorOf(other), 'arrange', { spread: 'all', first: '640x360+0+0' });
    const kept = readdirSync(state).filter((name) => name.startsWith('monitors'));
    assert.deepEqual(kept.sort(), ['monitors-relay.1.json', 'monitors-relay.json']);
    await other.stop();

    const { url } = await startBroker();
    const relay = await startRelay(['--tls', '--nats', url, ...FEEDS, ...hid.args], { home });
    // The search gives up by itself after some seconds, which starting a command may take on a busy computer.
    const client = await bareClient({ url });
    const ask = (name) => client.ask('relay', name);
    await until('the relay', () => ask('monitors'));
    const searching = ask('find-pointer');
    await until('the pointer to move', () => hid.pointer.some(([mouse]) => mouse === ABSOLUTE));
    assert.match((await ask('find-pointer')).error, /already being looked for/);
    await openSeat(relay, 'input', typist);
    assert.equal((await searching).error, 'typist has the keyboard and mouse. Nothing was changed.');
    assert.match((await ask('find-pointer')).error, /^typist has the keyboard and mouse/);
    assert.ok(hid.pointer.every(([, buttons]) => buttons === 0));
    await until('the leases to end', async () => (await ask('power')).active_leases === 1);
  });
});
