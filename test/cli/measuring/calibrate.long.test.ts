import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startMjpegSender } from '../../support/callers/calls.js';
import { near } from '../../support/checks.js';
import { farcam, runFarcam } from '../../support/processes.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { undisturbed } from '../../support/undisturbed.js';
import { calibrationLab } from './calibration-lab.js';

/** Enough for each attempt at the matrix. */
const MEASURING_SECONDS = 480;

describe('calibration between real processes', (test) => {
  test(
    'a hidden delay is calibrated in each mode of a matrix, and survives a kill',
    undisturbed(async () => {
      const { relay, restart, nats, probeArgs } = await calibrationLab({ audio: 180 });
      const folder = temporaryFolder();
      const { code, stdout, stderr } = await runFarcam([
        'calibrate',
        ...probeArgs,
        '--modes',
        '320x180@30,320x240@20',
        '--report-dir',
        folder,
      ]);
      assert.equal(code, 0, stdout + stderr);
      assert.match(
        readFileSync(join(folder, 'mode-matrix-summary.csv'), 'utf8'),
        /\n320x180@30,1\d\d.*,true,.*\n320x240@20,1\d\d.*,true,/,
      );
      const saved = JSON.parse(
        readFileSync(join(folder, '320x180@30/output-delay-calibration.json'), 'utf8'),
      );
      near(saved.video_target_offset_us, 180_000, 5000);
      await relay.stop('SIGKILL');
      await restart();
      assert.equal(
        (await nats.ask('relay', 'calibration')).calibration_effective_video_offset_us,
        saved.video_target_offset_us,
      );
    }),
    MEASURING_SECONDS,
  );

  test(
    'a probe through the uplink identifies its events, and another leaves a call alone',
    undisturbed(async () => {
      const { relay, probeArgs, nats } = await calibrationLab({ video: 100 });
      const { stdout } = await runFarcam(['probe', 'uplink', '--to', relay.address, ...probeArgs, '--json']);
      const report = JSON.parse(stdout);
      near(report.median_skew_ms, -100, 5);
      assert.deepEqual(
        [report.verdict.status, report.signature_coverage.expected_event_count],
        ['gross_failure', 16],
      );
      startMjpegSender(relay);
      await until('the call', async () => (await nats.ask('relay', 'status')).client === 'client');
      assert.match((await runFarcam(['probe', 'direct', ...probeArgs])).stderr, /in a call with client/);
    }),
    MEASURING_SECONDS,
  );

  test(
    'farcam record keeps what the host gets, for farcam analyze',
    undisturbed(async () => {
      const { host, ctl } = await calibrationLab({ audio: 60 });
      const path = join(temporaryFolder(), 'host.mkv');
      const recorder = farcam(['record', path, ...host.recordArgs, '--mode', '320x180@30']);
      await recorder.prints(/Recording into/);
      assert.match(
        (await ctl('probe-output-delay', '4', '1', '400')).stdout,
        /^detail=Of 7 events, 7 flashes and 7 tones/m,
      );
      assert.equal(await recorder.stop('SIGINT'), 0);
      near(JSON.parse((await runFarcam(['analyze', path, '--json'])).stdout).median_skew_ms, 60, 5);
    }),
    MEASURING_SECONDS,
  );
});
