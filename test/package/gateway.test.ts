// A gateway under real systemd, with Debian's own three packages. The tests are steps, as in systemd.test.ts.
// The guest is its own relay too. It reaches no network, and Caddy signs the site's certificate itself.
import assert from 'node:assert/strict';
import { GATEWAY } from '../../config/service.js';
import { gatewayFiles } from '../../setup/gateway/files.js';
import { newGatewaySecrets } from '../../setup/gateway/keys.js';
import { describe } from '../support/suite.js';
import { packageFile } from './built.js';
import { SystemdGuest } from './systemd-guest.js';

const STEP_SECONDS = 600;
const DOMAIN = 'gateway.farcam.test';
const GUEST = '10.0.2.15';
const PUBLIC_PEER = '198.51.100.1';
const DEBIANS = 'caddy coturn nats-server';
const OURS = 'farcam-gateway-caddy farcam-gateway-nats farcam-gateway-turn farcam-gateway@8081';
const SET_UP = `farcam setup --gateway ${DOMAIN} --public-address 192.0.2.1`;
const CADDY_CA = '/var/lib/farcam-caddy/caddy/pki/authorities/local/root.crt';
const CURL = `curl --silent --cacert ${CADDY_CA} --output /dev/null --write-out '%{http_code}' https://${DOMAIN}`;
const CTL = `farcam ctl --config ${GATEWAY.folder}/operator.toml`;

describe('a gateway under systemd', (test) => {
  const guest = test.sharing(() => SystemdGuest.boot(packageFile('amd64'), ['caddy', 'coturn', 'curl']));
  const step = (title, body) => test(title, body, STEP_SECONDS);
  const each = async (property, units) =>
    (await guest.run(`systemctl show --value --property=${property} ${units}`)).split(/\s+/);
  const allAre = async (property, units, value) =>
    assert.deepEqual(new Set(await each(property, units)), new Set([value]), `${property} of ${units}`);

  step("setup takes the place of Debian's services, and the page is served with TLS", async () => {
    const secrets = await newGatewaySecrets(DOMAIN);
    const site = gatewayFiles({
      domain: DOMAIN,
      folder: GATEWAY.folder,
      secrets,
      relays: [],
      internalTls: true,
    });
    await guest.run(`dpkg --configure farcam
      echo nameserver 127.0.0.1 >/etc/resolv.conf
      echo 127.0.0.1 ${DOMAIN} >>/etc/hosts
      mkdir -p ${GATEWAY.folder}
      echo ${Buffer.from(site['site.caddy']).toString('base64')} | base64 -d >${GATEWAY.folder}/site.caddy`);
    await guest.waitFor('systemctl -q is-active caddy && systemctl -q is-active coturn');

    const said = await guest.run(`umask 077; ${SET_UP} --yes`);
    assert.match(
      said,
      /Stop and disable coturn[^]*site\.caddy, so it is left alone[^]*UDP 3478[^]*is started/,
    );
    await allAre('ActiveState', DEBIANS, 'inactive');
    await allAre('UnitFileState', DEBIANS, 'disabled');
    await guest.waitFor(`[ "$(${CURL}/readyz)" = 200 ]`);
    assert.equal(await guest.run(`${CURL}/office; ${CURL}/metrics`), '200404');
    for (const port of [3478, 3479])
      assert.match(await guest.run(`timeout 60 turnutils_stunclient -p ${port} 127.0.0.1`), /reflexive addr/);
    await allAre('NRestarts', OURS, '0');
  });

  step("TURN relays for a login from the gateway's secret, and never to a private address", async () => {
    // Both peers are the guest itself.
    await guest.run(`printf '[Match]\\nName=lo\\n[Network]\\nAddress=${PUBLIC_PEER}/32\\n' >/etc/systemd/network/peer.network
      networkctl reload`);
    await guest.waitFor(`grep -q ${PUBLIC_PEER} /proc/net/fib_trie`);
    await guest.run(`systemd-run --quiet turnutils_peer -L ${PUBLIC_PEER} -L ${GUEST}`);
    const relayTo = async (peer, secret = `$(cat ${GATEWAY.folder}/turn.secret)`) =>
      (await guest.attempt(`timeout 90 turnutils_uclient -c -W ${secret} -e ${peer} ${GUEST}`)).text;
    assert.match(await relayTo(PUBLIC_PEER), /tot_recv_msgs=[1-9]/);
    assert.match(await relayTo(GUEST), /error 403/);
    assert.match(await relayTo(PUBLIC_PEER, 'another-secret'), /Cannot complete Allocation/);
  });

  step('a second run restarts nothing', async () => {
    const before = await each('MainPID', OURS);
    assert.match(await guest.run(SET_UP), /Nothing needs to change/);
    assert.deepEqual(await each('MainPID', OURS), before);
  });

  step('a relay joins with the printed code, wrapped as in a mail, and the operator reaches it', async () => {
    const before = await each('MainPID', OURS);
    await guest.run(`printf 'video-out = "none"\\naudio-out = "none"\\n' >/etc/farcam/settings.toml
      farcam setup --enrol office >/run/code`);
    const cut = await guest.attempt('farcam setup --yes --skip-speed --join $(cut -c 1-375 /run/code)');
    assert.deepEqual([cut.code, /cut short/.test(cut.text)], [2, true]);
    const said = await guest.run('fold -w 72 /run/code | farcam setup --yes --skip-speed --join');
    assert.match(
      said,
      new RegExp(`^https://${DOMAIN}/office#invite=[^]*accepts this relay as "office"`, 'm'),
    );
    await guest.waitFor(`${CTL} --name office status >/dev/null`);
    assert.match(await guest.run('farcam setup --list'), /^office /m);
    assert.deepEqual(await each('MainPID', OURS), before);
  });

  step('a removed relay is cut off, and the broker goes on', async () => {
    const before = await each('MainPID', OURS);
    await guest.run('farcam setup --remove office --yes');
    await guest.waitFor("journalctl --unit farcam@relay | grep -q 'refused to sign this user in'");
    assert.deepEqual(await each('MainPID', OURS), before);
  });

  step(
    "undo stops the gateway alone, and gives Debian's services back but for the open TURN relay",
    async () => {
      await guest.run(`${SET_UP} --undo --yes`);
      await allAre('ActiveState', OURS, 'inactive');
      await allAre('UnitFileState', 'caddy nats-server', 'enabled');
      await allAre('UnitFileState', 'coturn', 'disabled');
      await allAre('ActiveState', 'farcam@relay', 'active');
      assert.equal(await guest.run(`ls ${GATEWAY.folder}`), 'gateway.json\nsite.caddy');
    },
  );
});
