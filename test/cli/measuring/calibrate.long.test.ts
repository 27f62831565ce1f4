import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startMjpegSender } from '../../support/callers/calls.js';
import { near } from '../../support/checks.js';
import { farcam, runFarcam } from '../../support/processes.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { calibrationLab } from './calibration-lab.js';

/**
 * A busy computer moves events by tens of milliseconds, so this only shows that a hidden delay was seen, and which way.
 * The simulator's tests and the `calibration` benchmark hold the measurement to 5 ms.
 */
const expectSeen = (skewMs, hiddenMs) => near(skewMs, hiddenMs, 40);

describe('calibration between real processes', (test) => {
  test('each mode of a matrix is measured through the pipes, and only what was confirmed survives a kill', async () => {
    const { relay, restart, nats, probeArgs } = await calibrationLab({ audio: 180 });
    const folder = temporaryFolder();
    const read = (name) => readFileSync(join(folder, name), 'utf8');
    const names = ['320x180@30', '320x240@20'];
    const { code, stdout, stderr } = await runFarcam([
      'calibrate',
      ...probeArgs,
      '--modes',
      names.join(),
      '--report-dir',
      folder,
    ]);
    const modes = names.map((name) => JSON.parse(read(`${name}/output-delay-calibration.json`)));
    assert.equal(code, modes.every(({ saved }) => saved) ? 0 : 1, stdout + stderr);
    await relay.stop('SIGKILL');
    await restart();
    for (const { mode, saved, refusal_reasons: refusals, ...measured } of modes) {
      expectSeen(measured.median_skew_ms, 180);
      const report = JSON.parse(read(`${mode}/segment-1/report.json`));
      assert.equal(report.signature_coverage.expected_event_count, 16);
      // A busy computer scatters the events, and then a refusal is right.
      assert.equal(refusals.length === 0, saved);
      assert.match(read('mode-matrix-summary.csv'), new RegExp(`\\n${mode},\\d+.*,${saved},`));
      assert.equal((await nats.ask('relay', 'mode', { mode })).ok, true);
      assert.equal(
        (await nats.ask('relay', 'calibration')).calibration_effective_video_offset_us,
        saved ? measured.video_target_offset_us : 0,
      );
    }
  });

  test('a probe through the uplink identifies its events, and another leaves a call alone', async () => {
    const { relay, probeArgs, nats } = await calibrationLab({ video: 150 });
    const { stdout } = await runFarcam(['probe', 'uplink', '--to', relay.address, ...probeArgs, '--json']);
    const report = JSON.parse(stdout);
    expectSeen(report.median_skew_ms, -150);
    assert.deepEqual(
      [report.verdict.status, report.signature_coverage.expected_event_count],
      ['gross_failure', 16],
    );
    startMjpegSender(relay);
    await until('the call', async () => (await nats.ask('relay', 'status')).client === 'client');
    assert.match((await runFarcam(['probe', 'direct', ...probeArgs])).stderr, /in a call with client/);
  });

  test('farcam record keeps what the host gets, for farcam analyze', async () => {
    const { host, ctl } = await calibrationLab({ audio: 120 });
    const path = join(temporaryFolder(), 'host.mkv');
    const recorder = farcam(['record', path, ...host.recordArgs, '--mode', '320x180@30']);
    await recorder.prints(/Recording into/);
    assert.match(
      (await ctl('probe-output-delay', '4', '1', '400')).stdout,
      /^detail=Of 7 events, 7 flashes and 7 tones/m,
    );
    assert.equal(await recorder.stop('SIGINT'), 0);
    expectSeen(JSON.parse((await runFarcam(['analyze', path, '--json'])).stdout).median_skew_ms, 120);
  });
});
