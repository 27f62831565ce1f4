import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { farcam } from '../../support/processes.js';
import { describe, until } from '../../support/suite.js';
import { calibrationLab } from './calibration-lab.js';

describe('calibration between real processes', (test) => {
  test('interrupting a probe stops it in the relay', async () => {
    const { probeArgs, nats } = await calibrationLab();
    const probe = farcam(['probe', 'direct', ...probeArgs, '--duration', 200]);
    await until('the probe', async () => (await nats.ask('relay', 'status')).client === 'probe');
    assert.equal(await probe.stop('SIGINT'), 1);
    await until('the end', async () => (await nats.ask('relay', 'status')).client === null);
  });

  test('a damaged store is kept aside and reported, a new one survives a kill, and a failed write changes nothing', async () => {
    const { ctl, state, relay, restart } = await calibrationLab({}, (folder) =>
      writeFileSync(join(folder, 'calibration.json'), '{"version": 1, "mod'),
    );
    assert.match((await ctl('calibration')).stdout, /^calibration_trouble=.*kept as .*calibration\.1\.json/m);
    assert.match(
      (await ctl('calibrate', '-2000', '0', 'by', 'ear')).stdout,
      /active_audio_offset_us=-2000\n[^]*detail=by ear/,
    );
    assert.deepEqual(readdirSync(state), ['calibration.1.json', 'calibration.json', 'pairing']);
    assert.equal(readFileSync(join(state, 'calibration.1.json'), 'utf8'), '{"version": 1, "mod');
    await relay.stop('SIGKILL');
    await restart();
    assert.match((await ctl('calibration')).stdout, /active_audio_offset_us=-2000\n/);
    // No file can replace a folder.
    rmSync(join(state, 'calibration.json'));
    mkdirSync(join(state, 'calibration.json'));
    assert.match((await ctl('nudge', 'later')).stderr, /Cannot save.*Nothing was changed/);
    assert.match((await ctl('calibration')).stdout, /active_audio_offset_us=-2000\n/);
  });
});
