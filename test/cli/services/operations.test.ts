import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startMjpegSender } from '../../support/callers/calls.js';
import { startBroker } from '../../support/servers/nats-server.js';
import { FARCAM, runFarcam, start, startRelay } from '../../support/processes.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';
import { get, inspectorOf } from '../../support/web.js';

describe('operations', (test) => {
  test('metrics, health and JSON logs follow the call', async () => {
    const relay = await startRelay(['--http', '127.0.0.1:0', '--log-format', 'json']);
    const url = (await relay.prints(/inspector is at (\S+?)\/"/))[1];
    startMjpegSender(relay);
    // Which of the three depends on how busy this computer is. A simulated call holds it to "flowing".
    await until('the call', async () =>
      /^farcam_health\{name="relay",role="relay",health="(flowing|lagging|dropping)"\} 1$/m.test(
        (await get(`${url}/metrics`)).body,
      ),
    );
    assert.match(
      (await get(`${url}/metrics`)).body,
      /^farcam_delay_seconds\{.*\} 0\.\d+$[^]*^process_resident_memory_bytes/m,
    );
    assert.equal(JSON.parse((await get(`${url}/healthz`)).body).ok, true);
    for (const line of relay.stderr.trim().split('\n')) assert.equal(typeof JSON.parse(line).msg, 'string');
  });

  test('a relay that lacks a stage is alive but not ready', async () => {
    const url = await inspectorOf(
      start(process.execPath, [
        FARCAM,
        'stage',
        'healer',
        '--nats',
        (await startBroker()).url,
        '--http',
        '127.0.0.1:0',
      ]),
    );
    await until('the verdict', async () => (await get(`${url}/readyz`)).status === 503);
    assert.equal((await get(`${url}/healthz`)).status, 200);
  });

  test('farcam config shows where each value came from, without secrets', async () => {
    const path = join(temporaryFolder(), 'settings.toml');
    writeFileSync(path, '\ufeffmode = "640x480@20"\r\nnats = "me:hunter2@127.0.0.1:4222"\r\n', 'utf16le');
    const { stdout } = await runFarcam(['config', '--config', path, '--gain', 2], {
      env: { FARCAM_NAME: 'studio' },
    });
    assert.match(
      stdout,
      /^listen .* the default$[^]*^mode +"640x480@20" +"mode" in .*toml$[^]*^gain +"2" +--gain$[^]*^name +"studio" +FARCAM_NAME$/m,
    );
    assert.doesNotMatch(stdout, /hunter2/);
    assert.deepEqual(JSON.parse((await runFarcam(['config', '--schema'])).stdout).properties.gain.type, [
      'number',
      'string',
    ]);
  });
});
