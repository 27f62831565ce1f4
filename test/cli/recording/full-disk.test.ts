import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { reserveOf } from '../../../config/disk-reserve.js';
import { within } from '../../support/checks.js';
import { ffmpeg, makeMedia, packetsOf } from '../../support/media/ffmpeg.js';
import { runFarcam, startRelay } from '../../support/processes.js';
import { smallDisk } from '../../support/small-disk.js';
import { describe, until } from '../../support/suite.js';
import { command, inspectorOf } from '../../support/web.js';
import { sidecarOf } from './recording-call.js';

const DISK_BYTES = 4_000_000;
const RESERVE_BYTES = 1_000_000;
const NEARLY_FULL = /is nearly full: [\d.]+ MB are free, and Farcam leaves 1.0 MB unused/;

async function diskWithRoom(bytes) {
  const disk = await smallDisk(DISK_BYTES);
  disk.leave(RESERVE_BYTES + bytes);
  return disk;
}

/** The headers, the index and the sidecar each take up to a page more. */
const assertReserveKept = (disk) => within(disk.free(), RESERVE_BYTES - 16_384, DISK_BYTES, 'the free bytes');

/** Only a file that was finished states its duration, without which a player cannot seek in it. */
async function assertFinished(path) {
  await ffmpeg('-xerror -i', path, '-f', 'null', '-');
  assert.ok(readFileSync(path).includes('DURATION'));
  for (const stream of ['v', 'a']) assert.ok((await packetsOf(path, stream)).length > 0);
}

describe('a disk that is nearly full', (test) => {
  test('has a tenth as its reserve, within 1 and 500 MB', () => {
    assert.deepEqual([4e6, 1e9, 32e9].map(reserveOf), [1e6, 100e6, 500e6]);
  });

  test('stops a recording cleanly, says why everywhere, and leaves room to pair and calibrate', async () => {
    const disk = await diskWithRoom(300_000);
    const state = ['--state-dir', join(disk.folder, 'state')];
    const relay = await startRelay([...state, '--http', '127.0.0.1:0']);
    const url = await inspectorOf(relay);
    const { path } = await command(url, 'record-start');
    await relay.prints(/nearly full.* The recording has stopped; the call goes on/);
    const status = await command(url, 'status');
    assert.equal(status.recording, null);
    assert.match(status.recording_failure, NEARLY_FULL);
    assert.match((await command(url, 'recording')).failure, NEARLY_FULL);
    assert.match((await command(url, 'record-stop')).error, NEARLY_FULL);
    await until('the sidecar', async () => (await command(url, 'recording')).pending_sidecars.length === 0);
    await until('the index', () => readFileSync(path).includes('DURATION'));
    await assertFinished(path);
    assert.ok(sidecarOf(path).samples.length > 0);
    assertReserveKept(disk);

    disk.leave(RESERVE_BYTES - 100_000);
    assert.match((await command(url, 'record-start')).error, NEARLY_FULL);
    assert.equal(readdirSync(join(disk.folder, 'state/recordings')).length, 2);
    assert.equal((await runFarcam(['pair', 'desk', ...state])).code, 0);
    assert.equal((await command(url, 'nudge', { sound: 'later' })).ok, true);

    disk.leave(2 * RESERVE_BYTES);
    assert.equal((await command(url, 'record-start')).ok, true);
    assert.equal((await command(url, 'status')).recording_failure, null);
  });

  test('costs --record its recording, and neither the relay nor the earlier file', async () => {
    const disk = await diskWithRoom(-100_000);
    const path = join(disk.folder, 'call.mkv');
    writeFileSync(path, 'earlier');
    const relay = await startRelay(['--record', path, '--http', '127.0.0.1:0']);
    assert.match(relay.stderr, /nearly full.* Nothing is recorded/);
    assert.match((await command(await inspectorOf(relay), 'status')).recording_failure, NEARLY_FULL);
    assert.equal(readFileSync(path, 'utf8'), 'earlier');
    assert.equal(await relay.stop(), 1);
  });

  test('ends farcam record, with a finished file', async () => {
    const disk = await diskWithRoom(400_000);
    const path = join(disk.folder, 'host.mkv');
    const sources = ['--camera', 'test', '--mic', 'test', '--mode', '160x90@10'];
    const { code, stderr } = await runFarcam(['record', path, ...sources]);
    assert.equal(code, 1);
    assert.match(stderr, NEARLY_FULL);
    await assertFinished(path);
    assertReserveKept(disk);
  });

  test('fails extract-audio, which leaves no file', async () => {
    const disk = await diskWithRoom(200_000);
    const from = await makeMedia('tone.wav', '-f lavfi -i sine=d=5');
    const { code, stderr } = await runFarcam(['extract-audio', from, join(disk.folder, 'out.wav')]);
    assert.equal(code, 1);
    assert.match(stderr, NEARLY_FULL);
    assert.deepEqual(readdirSync(disk.folder), ['ballast']);
  });
});
