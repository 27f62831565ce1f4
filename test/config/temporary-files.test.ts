import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { writeAtomically } from '../../config/files.js';
import { start, startRelay } from '../support/processes.js';
import { describe, temporaryFolder } from '../support/suite.js';

const WRITER = `
  const { temporaryBeside } = await import(${JSON.stringify(resolve('dist/config/temporary-files.js'))});
  const path = temporaryBeside(process.argv[1]);
  (await import('node:fs')).writeFileSync(path, 'half');
  console.log(path);
  setInterval(() => {}, 1000);`;

/** Another process that is halfway through writing `path`. */
async function writing(path) {
  mkdirSync(dirname(path), { recursive: true });
  const writer = start(process.execPath, ['--input-type=module', '-e', WRITER, path]);
  const [, temporary] = await writer.prints(/^(.+\.tmp)\n/);
  return { temporary, crash: () => writer.stop('SIGKILL') };
}

function makeOld(path) {
  writeFileSync(path, '');
  utimesSync(path, 1, 1);
  return path;
}

describe('temporary files', (test) => {
  test('a relay clears those that a crash left in its folders, and none that is being written', async () => {
    const state = temporaryFolder();
    const recordings = temporaryFolder();
    const [live, ...crashed] = await Promise.all(
      [
        join(state, 'choice.json'),
        join(state, 'calibration.json'),
        join(state, 'pairing/grants/1.json'),
        join(recordings, 'call.timing.json'),
      ].map(writing),
    );
    await Promise.all(crashed.map(({ crash }) => crash()));
    const ofFirstRelease = makeOld(join(state, 'pairing/ca.key.0123abcd.tmp'));
    const stillWritten = join(state, 'speed.json.0123abcd.tmp');
    writeFileSync(stillWritten, '');
    const left = [...crashed.map(({ temporary }) => temporary), ofFirstRelease];
    assert.deepEqual(left.filter(existsSync), left);

    await startRelay(['--state-dir', state, '--record-dir', recordings]);
    assert.deepEqual(left.filter(existsSync), []);
    assert.deepEqual([live.temporary, stillWritten].map(existsSync), [true, true]);
  });

  test("a write clears Farcam's own beside it, and no other program's", async () => {
    const folder = temporaryFolder();
    const live = await writing(join(folder, 'long.wav'));
    await (await writing(join(folder, 'call.mp3'))).crash();
    // Its process id has been given out again since.
    makeOld(join(folder, `report.json.farcam-${process.ppid}-0123abcd.tmp`));
    const others = ['notes.json.0123abcd.tmp', 'film.mp4.123.part', 'draft.tmp'];
    for (const name of others) makeOld(join(folder, name));
    await writeAtomically(join(folder, 'report.txt'), '');
    assert.deepEqual(readdirSync(folder).sort(), [...others, basename(live.temporary), 'report.txt'].sort());
  });
});
