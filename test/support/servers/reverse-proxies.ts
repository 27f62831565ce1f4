// Real Caddy and nginx on loopback, set up by the very recipes of docs/guide/ways-in.md.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PairingStore } from '../../../config/stores/pairing-store.js';
import { readPage } from '../../docs/pages.js';
import { newAuthority } from './broker-keys.js';
import { freePort } from '../free-port.js';
import { runFarcam, start, startRelay } from '../processes.js';
import { temporaryFolder, until } from '../suite.js';
import { unpacked } from '../unpacked.js';
import { get } from '../web.js';

/** The docs' block that has `word`, with only its names, ports and files changed. */
function recipe(word, changes) {
  const { text } = readPage('docs/guide/ways-in.md').blocks.find((block) => block.text.includes(word));
  return Object.entries(changes).reduce((sofar, [from, to]) => {
    assert.ok(sofar.includes(from), `The recipe has no ${from}.`);
    return sofar.replace(from, to);
  }, text);
}

/** Resolves with the authority, once the proxy shows a certificate from it. */
const serving = (proxy, port, readAuthority) =>
  until(
    () => `the proxy to serve:\n${proxy.stderr}`,
    async () => {
      assert.equal(proxy.code, undefined, proxy.stderr);
      try {
        const ca = readAuthority();
        await get(`https://127.0.0.1:${port}/send`, { ca });
        return ca;
      } catch {
        return undefined;
      }
    },
  );

/** It stays on loopback, asks no public authority, and leaves this computer's trust alone. */
const CADDY_OPTIONS = `{
  admin off
  default_bind 127.0.0.1
  local_certs
  skip_install_trust
  auto_https disable_redirects
}
`;

function startCaddy(port, upstream) {
  const home = temporaryFolder();
  const file = join(home, 'Caddyfile');
  const site = recipe('reverse_proxy', {
    'relay.example.org': `https://127.0.0.1:${port}`,
    '127.0.0.1:8080': upstream,
  });
  writeFileSync(file, CADDY_OPTIONS + site);
  const env = { PATH: process.env.PATH, HOME: home, XDG_DATA_HOME: home, XDG_CONFIG_HOME: home };
  const caddy = start(unpacked('caddy'), ['run', '--config', file], { env });
  return serving(caddy, port, () => readFileSync(join(home, 'caddy/pki/authorities/local/root.crt')));
}

/** `edit` changes the recipe, for a test of a mistaken one. */
async function startNginx(port, upstream, edit = (text) => text) {
  const home = temporaryFolder();
  const { ca, issue } = await newAuthority();
  const { cert, key } = await issue('127.0.0.1');
  const server = recipe('proxy_pass', {
    'listen 443': `listen 127.0.0.1:${port}`,
    '/etc/ssl/relay/fullchain.pem': cert,
    '/etc/ssl/relay/privkey.pem': key,
    '127.0.0.1:8080': upstream,
  });
  const folders = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (use) => `${use}_temp_path ${home};`,
  );
  const file = join(home, 'nginx.conf');
  // One process, so that killing it leaves no worker behind.
  const main = `daemon off; master_process off; pid ${home}/pid; events {}`;
  writeFileSync(file, `${main} http { access_log off; ${folders.join(' ')} ${edit(server)} }`);
  const nginx = start(unpacked('nginx'), ['-e', 'stderr', '-p', home, '-c', file]);
  return serving(nginx, port, () => readFileSync(ca));
}

/** Each takes its own port and the relay's HOST:PORT, and resolves with the authority to trust. */
export const PROXIES = { Caddy: startCaddy, nginx: startNginx };

/** A relay on plain loopback with `--public-url`, and the proxy that serves that URL. */
export async function startProxiedRelay(startProxy, args = []) {
  const port = await freePort();
  const url = `https://127.0.0.1:${port}`;
  const state = temporaryFolder();
  const shared = ['--state-dir', state, '--public-url', url];
  const relay = await startRelay(['--http', '127.0.0.1:0', ...shared, ...args]);
  const [, upstream] = await relay.prints(/must pass requests to http:\/\/(\S+)/);
  const ca = await startProxy(port, upstream);
  const pair = (...more) => runFarcam(['pair', ...more, ...shared]);
  return { relay, url, upstream, ca, pair, store: new PairingStore(state) };
}
