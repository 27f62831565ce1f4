// A mute, a measured speed and a WHIP token, as the release's own classes write them, and a bug report.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runFarcam } from '../../support/processes.js';
import { temporaryFolder } from '../../support/suite.js';
import { exported, keep, release } from './checkout.js';
import { LIFE_DAYS } from './pairing.js';

const cost = (cpuUs) => ({ wallUs: cpuUs + 100, cpuUs });
const size = (width, height) => ({
  width,
  height,
  carry: cost(height),
  decode: cost(4 * height),
  jpeg: cost(5 * height),
  screen: cost(9 * height),
});

export async function make() {
  const state = release.path('state');
  await new (await exported('MuteStore'))(state, 'client', console.error).save({
    muted: true,
    camera_paused: false,
  });
  await new (await exported('SpeedStore'))(state).save({
    cores: 4,
    messageUs: 85,
    sizes: [size(640, 360), size(1280, 720)],
  });
  const store = new (await exported('PairingStore'))(state);
  keep('whip-token.txt', await store.issueWhipToken('test-whip', LIFE_DAYS));

  const home = temporaryFolder();
  // With no program on the path, the report quotes no log of this computer.
  await runFarcam(['doctor', '--report', 'report.txt'], { home, env: { PATH: home, FARCAM_STATE_DIR: '.' } });
  const report = readFileSync(join(home, 'report.txt'), 'utf8');
  keep('bug-report.txt', report.replace(/^(processor|memory|kernel|consoles): .*/gm, '$1: left out'));
}
