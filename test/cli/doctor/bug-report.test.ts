import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { startCoturn } from '../../support/servers/coturn.js';
import { freePort } from '../../support/free-port.js';
import { runFarcam, startRelay } from '../../support/processes.js';
import { describe, temporaryFolder } from '../../support/suite.js';

describe('farcam doctor --report', (test) => {
  test("it holds a running relay's counters and no secret, and replaces no file", async () => {
    const home = temporaryFolder();
    const settings = [
      `state-dir = '${home}'`,
      `http = '127.0.0.1:${await freePort()}'`,
      'tls = true',
      "feed2 = 'rtsp://user:hunter2@127.0.0.1:1/path?key=hunter3'",
    ];
    writeFileSync(`${home}/settings.toml`, settings.join('\n'));
    const env = { FARCAM_CONFIG: `${home}/settings.toml` };
    await runFarcam(['pair', 'laptop'], { home, env });
    await startRelay([], { home, env });
    const report = () => runFarcam(['doctor', '--report', 'report.txt'], { home, env });
    assert.match((await report()).stderr, /Wrote report.txt/);

    const content = readFileSync(`${home}/report.txt`, 'utf8');
    assert.match(content, /^Farcam report, version 1\n/);
    assert.ok(content.includes(`kernel: ${release()}`));
    assert.match(content, /## Settings[^]*feed2 = "rtsp:[^]*## Counters\nfarcam_health\{/);
    for (const secret of ['hunter', 'PRIVATE KEY', readFileSync(`${home}/pairing/token`, 'utf8').trim()])
      assert.ok(!content.includes(secret), secret);

    const again = await report();
    assert.deepEqual([again.code, readFileSync(`${home}/report.txt`, 'utf8')], [2, content]);
  });

  test('it reads the counters of a relay behind a proxy, and hides a TURN login', async () => {
    const home = temporaryFolder();
    const env = {
      FARCAM_HTTP: `127.0.0.1:${await freePort()}`,
      FARCAM_PUBLIC_URL: 'https://relay.example',
      FARCAM_ICE_SERVER: `turn:laptop:hunter2@${(await startCoturn('--no-auth')).address}`,
    };
    await startRelay([], { home, env });
    await runFarcam(['doctor', '--report', 'report.txt'], { home, env });
    const content = readFileSync(`${home}/report.txt`, 'utf8');
    assert.match(content, /\nok +stun [^]*## Counters\nfarcam_health\{/);
    assert.doesNotMatch(content, /hunter/);
  });
});
