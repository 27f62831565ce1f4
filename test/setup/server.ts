// A made-up public computer, just after "apt install farcam caddy coturn nats-server".
import { createHash } from 'node:crypto';
import { applyGateway } from '../../setup/gateway/carry-out.js';
import { planGateway } from '../../setup/gateway/plan.js';
import { computer, passwd } from './computer.js';

export const DOMAIN = 'farcam.example.org';
export const WANTS = '/etc/systemd/system/multi-user.target.wants';
const ADDRESSES = { own: ['127.0.0.1', '192.0.2.1'], ofDomain: ['192.0.2.1'] };

const STOCK = '# As Debian ships it\n';
const CONFIGS = ['/etc/nats-server.conf', '/etc/turnserver.conf', '/etc/caddy/Caddyfile'];
const STOCK_MD5 = createHash('md5').update(STOCK).digest('hex');

export const enabled = (name) => ({
  [`/lib/systemd/system/${name}.service`]: '',
  [`${WANTS}/${name}.service`]: { link: `/lib/systemd/system/${name}.service` },
});

export const server = (files = {}) =>
  computer({
    '/etc/passwd': passwd('farcam', 'nats', 'turnserver', 'caddy'),
    '/usr/sbin/nats-server': '',
    '/usr/bin/turnserver': '',
    '/usr/bin/caddy': '',
    '/var/lib/dpkg/status': CONFIGS.map((path) => `Conffiles:\n ${path} ${STOCK_MD5}\n`).join('\n'),
    ...Object.fromEntries(CONFIGS.map((path) => [path, STOCK])),
    ...enabled('nats-server'),
    ...enabled('coturn'),
    ...enabled('caddy'),
    ...files,
  });

export const planOn = (root, request = {}) =>
  planGateway(root, { domain: DOMAIN, addresses: ADDRESSES, ...request });

/** Returns the plan that it has applied. */
export async function makeGateway(root, request = {}) {
  const plan = await planOn(root, request);
  applyGateway(root, plan);
  return plan;
}
