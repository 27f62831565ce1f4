import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { near } from '../support/checks.js';
import { delayedHost, QUICK_STIMULUS } from '../support/delayed-host.js';
import { bareClient, startBroker } from '../support/nats-server.js';
import { farcam, runFarcam, startRelay, startSender } from '../support/processes.js';
import { describe, temporaryFolder, until } from '../support/suite.js';

async function lab(delaysMs = {}, prepare = () => {}) {
  const broker = await startBroker();
  const host = await delayedHost(delaysMs);
  const state = temporaryFolder();
  const nats = await bareClient(broker);
  const onNats = ['--nats', broker.url];
  prepare(state);
  const restart = async () => {
    const relay = await startRelay([...host.relayArgs, ...onNats, '--state-dir', state]);
    await until('the relay', () => nats.ask('relay', 'status'));
    return relay;
  };
  const ctl = (...args) => runFarcam(['ctl', ...onNats, ...args]);
  return {
    relay: await restart(),
    restart,
    nats,
    ctl,
    state,
    host,
    probeArgs: [...onNats, ...host.hostArgs, ...QUICK_STIMULUS],
  };
}

describe('calibration between real processes', (test) => {
  test('a hidden delay is calibrated in each mode of a matrix, and survives a kill', async () => {
    const { relay, restart, nats, probeArgs } = await lab({ audio: 180 });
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
    const saved = JSON.parse(readFileSync(join(folder, '320x180@30/output-delay-calibration.json'), 'utf8'));
    near(saved.video_target_offset_us, 180_000, 5000);
    await relay.stop('SIGKILL');
    await restart();
    assert.equal(
      (await nats.ask('relay', 'calibration')).calibration_effective_video_offset_us,
      saved.video_target_offset_us,
    );
  });

  test('a probe through the uplink identifies its events, and another leaves a call alone', async () => {
    const { relay, probeArgs, nats } = await lab({ video: 100 });
    const { stdout } = await runFarcam(['probe', 'uplink', '--to', relay.address, ...probeArgs, '--json']);
    const report = JSON.parse(stdout);
    near(report.median_skew_ms, -100, 5);
    assert.deepEqual(
      [report.verdict.status, report.signature_coverage.expected_event_count],
      ['gross_failure', 16],
    );
    startSender(relay);
    await until('the call', async () => (await nats.ask('relay', 'status')).client === 'client');
    assert.match((await runFarcam(['probe', 'direct', ...probeArgs])).stderr, /in a call with client/);
  });

  test('interrupting a probe stops it in the relay', async () => {
    const { probeArgs, nats } = await lab();
    const probe = farcam(['probe', 'direct', ...probeArgs, '--duration', 200]);
    await until('the probe', async () => (await nats.ask('relay', 'status')).client === 'probe');
    assert.equal(await probe.stop('SIGINT'), 1);
    await until('the end', async () => (await nats.ask('relay', 'status')).client === null);
  });

  test('farcam record keeps what the host gets, for farcam analyze', async () => {
    const { host, ctl } = await lab({ audio: 60 });
    const path = join(temporaryFolder(), 'host.mkv');
    const recorder = farcam(['record', path, ...host.recordArgs, '--mode', '320x180@30']);
    await recorder.prints(/Recording into/);
    assert.match(
      (await ctl('probe-output-delay', '4', '1', '400')).stdout,
      /^detail=Of 7 events, 7 flashes and 7 tones/m,
    );
    assert.equal(await recorder.stop('SIGINT'), 0);
    near(JSON.parse((await runFarcam(['analyze', path, '--json'])).stdout).median_skew_ms, 60, 5);
  });

  test('a damaged store is kept aside and reported, and a failed write changes nothing', async () => {
    const { ctl, state } = await lab({}, (folder) =>
      writeFileSync(join(folder, 'calibration.json'), '{"version": 1, "mod'),
    );
    assert.match((await ctl('calibration')).stdout, /^calibration_trouble=.*kept as .*calibration\.1\.json/m);
    assert.match(
      (await ctl('calibrate', '-2000', '0', 'by', 'ear')).stdout,
      /active_audio_offset_us=-2000\n[^]*detail=by ear/,
    );
    assert.deepEqual(readdirSync(state), ['calibration.1.json', 'calibration.json']);
    assert.equal(readFileSync(join(state, 'calibration.1.json'), 'utf8'), '{"version": 1, "mod');
    // No file can replace a folder.
    rmSync(join(state, 'calibration.json'));
    mkdirSync(join(state, 'calibration.json'));
    assert.match((await ctl('nudge', 'later')).stderr, /Cannot save.*Nothing was changed/);
    assert.match((await ctl('calibration')).stdout, /active_audio_offset_us=-2000\n/);
  });
});
