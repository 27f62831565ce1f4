import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { farcam, runFarcam } from '../../support/processes.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { calibrationLab } from './calibration-lab.js';

describe('calibration between real processes', (test) => {
  test('a calibration measures through the pipes, and the relay keeps only what was confirmed', async () => {
    const { nats, probeArgs } = await calibrationLab({ audio: 180 });
    const folder = temporaryFolder();
    const { code, stdout, stderr } = await runFarcam([
      'calibrate',
      ...probeArgs,
      '--report-dir',
      folder,
      '--json',
    ]);
    // A busy computer scatters the events, and then a refusal is right.
    const summary = JSON.parse(stdout);
    assert.deepEqual(
      [code, summary.refusal_reasons.length > 0],
      summary.saved ? [0, false] : [1, true],
      stderr,
    );
    const { signature_coverage: coverage, paired_event_count: pairs } = JSON.parse(
      readFileSync(join(folder, 'segment-1/report.json'), 'utf8'),
    );
    assert.deepEqual([coverage.expected_event_count, pairs > 0], [16, true]);
    assert.equal(
      (await nats.ask('relay', 'calibration')).calibration_effective_video_offset_us,
      summary.saved ? summary.video_target_offset_us : 0,
    );
  });

  test('interrupting a probe stops it in the relay', async () => {
    const { probeArgs, nats } = await calibrationLab();
    const probe = farcam(['probe', 'direct', ...probeArgs, '--duration', 200]);
    await until('the probe', async () => (await nats.ask('relay', 'status')).client === 'probe');
    assert.equal(await probe.stop('SIGINT'), 1);
    await until('the end', async () => (await nats.ask('relay', 'status')).client === null);
  });

  test('a damaged store is kept aside and reported, and a failed write changes nothing', async () => {
    const { ctl, state } = await calibrationLab({}, (folder) =>
      writeFileSync(join(folder, 'calibration.json'), '{"version": 1, "mod'),
    );
    assert.match((await ctl('calibration')).stdout, /^calibration_trouble=.*kept as .*calibration\.1\.json/m);
    assert.match(
      (await ctl('calibrate', '-2000', '0', 'by', 'ear')).stdout,
      /active_audio_offset_us=-2000\n[^]*detail=by ear/,
    );
    assert.deepEqual(readdirSync(state), ['calibration.1.json', 'calibration.json', 'pairing']);
    assert.equal(readFileSync(join(state, 'calibration.1.json'), 'utf8'), '{"version": 1, "mod');
    // No file can replace a folder.
    rmSync(join(state, 'calibration.json'));
    mkdirSync(join(state, 'calibration.json'));
    assert.match((await ctl('nudge', 'later')).stderr, /Cannot save.*Nothing was changed/);
    assert.match((await ctl('calibration')).stdout, /active_audio_offset_us=-2000\n/);
  });
});
