// What the shipped coturn refuses, and what doctor makes of each kind of NAT.
import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { finished, runFarcam } from '../support/processes.js';
import { describe, until } from '../support/suite.js';
import { DOMAIN } from './lab/anywhere/internet.js';
import { startAnywhereLab } from './lab/anywhere/lab.js';
import { asFlags } from './lab/anywhere/server.js';

const PROBE = 'test/net/lab/anywhere/turn-probe.ts';
/** The server is given these, as one with private networks behind it would have them. */
const PRIVATE = ['10.0.0.5', '172.16.0.5', '192.168.0.5', '100.64.0.5'];
const PUBLIC = '192.0.2.20';
/** Doctor's checks of the way out that pass behind each kind of NAT. */
const PASSING = {
  ordinary: ['broker', 'gateway', 'stun', 'turn', 'nat'],
  symmetric: ['broker', 'gateway', 'stun', 'turn'],
  blocked: ['broker', 'gateway'],
};

/** A login as coturn's REST scheme makes it. */
function login(secret, validSeconds) {
  const user = `${Math.floor(Date.now() / 1000) + validSeconds}:caller`;
  return [user, createHmac('sha1', secret).update(user).digest('base64')];
}

async function listen(host) {
  const listener = host.run('socat', ['-d', '-d', '-u', 'UDP4-RECV:9000', '-']);
  await listener.prints(/starting data transfer/);
  return listener;
}

describe("a gateway's STUN and TURN server", (test) => {
  const lab = test.sharing(startAnywhereLab);

  async function probe(credentials, peers = []) {
    await lab.setNat('ordinary');
    const args = ['--import', 'tsx', PROBE, DOMAIN, ...credentials, ...peers];
    const { code, stdout, stderr } = await finished(lab.homes.client.run(process.execPath, args));
    assert.equal(code, 0, stderr);
    return JSON.parse(stdout);
  }

  test('it takes a current login, and refuses a wrong or an expired one', async () => {
    const { turnSecret } = lab.server;
    assert.deepEqual(await probe(login(turnSecret, 3600)), { allocation: 200 });
    assert.deepEqual(await probe(login('another secret', 3600)), { allocation: 401 });
    assert.deepEqual(await probe(login(turnSecret, -60)), { allocation: 401 });
  });

  test("it relays to a public address, and to none of the server's private ones", async () => {
    const { host, turnSecret } = lab.server;
    await host.shell(...PRIVATE.map((address) => `ip address add ${address}/32 dev lo`));
    const [inside, outside] = await Promise.all([listen(host), listen(await lab.addPublicHost(PUBLIC))]);
    const refused = [...PRIVATE, '127.0.0.1'];
    assert.deepEqual(await probe(login(turnSecret, 3600), [...refused, PUBLIC]), {
      allocation: 200,
      ...Object.fromEntries(refused.map((address) => [address, 403])),
      [PUBLIC]: 200,
    });
    await until('the packet for the public address', () => outside.stdout === `${PUBLIC}\n`);
    // This comes after anything that was relayed, and shows that the listener would have heard it.
    await host.shell(`echo own | socat -u - UDP4-SENDTO:${PRIVATE[0]}:9000`);
    await inside.prints(/own\n/);
    assert.equal(inside.stdout, 'own\n');
  });

  for (const [nat, passing] of Object.entries(PASSING)) {
    test(`doctor calls a NAT ${nat} when it is`, async () => {
      await lab.setNat(nat);
      const [settings] = await lab.server.enrol(['office']);
      // Doctor has no such flag.
      delete settings.natsCalls;
      const { stdout } = await runFarcam(['doctor', '--json', ...asFlags(settings)], {
        run: lab.homes.relay.run,
        env: { NODE_EXTRA_CA_CERTS: lab.server.caddy.root },
      });
      const checks = Object.fromEntries(JSON.parse(stdout).map((result) => [result.check, result]));
      assert.match(checks.nat.detail, new RegExp(`^(UDP is )?${nat}`));
      const passed = PASSING.ordinary.filter((name) => checks[name].status === 'ok');
      assert.deepEqual(passed, passing, stdout);
    });
  }
});
