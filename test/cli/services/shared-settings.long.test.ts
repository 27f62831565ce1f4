import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { startBroker } from '../../support/servers/nats-server.js';
import { farcam, makeFifos } from '../../support/processes.js';
import { describe, temporaryFolder } from '../../support/suite.js';

describe('stages that share a settings file', (test) => {
  test('all start, and epoch-clock alone has the ports, the call page and hid', async () => {
    const home = temporaryFolder();
    const config = join(home, '.config/farcam/settings.toml');
    mkdirSync(dirname(config), { recursive: true });
    const settings = { nats: (await startBroker()).url, http: '127.0.0.1:0', listen: '127.0.0.1:0' };
    const outputs = {
      'video-out': 'none',
      'audio-out': 'none',
      'hid-out': `pipe:${(await makeFifos('hid'))[0]}`,
    };
    const lines = Object.entries({ ...settings, ...outputs, camera: 'none', mic: 'none' });
    writeFileSync(config, lines.map(([key, value]) => `${key} = "${value}"\n`).join(''));
    const start = async (...args) => {
      const stage = farcam(['stage', ...args], { home });
      await stage.prints(/Running /);
      return stage.stderr;
    };
    for (const log of await Promise.all([
      start('uvc-sink', 'uac-sink'),
      start('capture', 'bundler', 'uplink'),
    ]))
      assert.doesNotMatch(log, /inspector is at|Listening on/);
    assert.match(await start('epoch-clock'), /Browsers join at[^]*Listening on[^]*Running epoch-clock, hid/);
    assert.match(await start('healer', '--http', '127.0.0.1:0'), /inspector is at/);
    writeFileSync(
      join(home, 'own.toml'),
      `nats = "${settings.nats}"\nhttp = "127.0.0.1:0"\nname = "other"\n`,
    );
    assert.match(await start('healer', '--config', 'own.toml'), /inspector is at/);
  });
});
