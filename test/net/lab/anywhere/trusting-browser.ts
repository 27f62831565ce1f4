import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { CHROMIUM, reaching, startBrowser } from '../../../support/browsers/chromium.js';
import { output } from '../../../support/processes.js';
import { temporaryFolder } from '../../../support/suite.js';
import { DOMAIN } from './internet.js';

export const VIEWPORT = { width: 800, height: 600 };

/** Chromium on `host`. It checks certificates as any user's does, and has one more authority: the file `root`. */
export async function startTrustingBrowser(host, root) {
  const home = temporaryFolder();
  const database = join(home, '.pki/nssdb');
  mkdirSync(database, { recursive: true });
  await output('certutil', '-d', `sql:${database}`, '-N', '--empty-password');
  await output('certutil', '-d', `sql:${database}`, '-A', '-t', 'C,,', '-n', 'lab', '-i', root);
  return startBrowser(
    [reaching(DOMAIN, `${DOMAIN}.`)],
    { viewport: VIEWPORT },
    { executablePath: host.wrap(`env HOME=${home} ${CHROMIUM}`) },
  );
}
