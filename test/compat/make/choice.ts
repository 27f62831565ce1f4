// What a client remembers. Its devices need not exist.
import { existsSync } from 'node:fs';
import { farcam } from '../../support/processes.js';
import { until } from '../../support/suite.js';
import { release } from './checkout.js';

export async function make() {
  const choice = ['--camera', 'Desk Camera', '--mic', 'none', '--quality', '640x360@15', '--gain', '1.5'];
  const client = farcam(['send', ...choice, '--state-dir', release.path('state')]);
  await until(
    () => client.stderr,
    () => existsSync(release.path('state/choice.json')),
  );
  await client.stop();
}
