import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { loadSettings } from '../../config/settings/load-settings.js';
import { GATEWAY } from '../../config/service.js';
import { SETTINGS } from '../../config/settings/settings.js';
import { undoSetup } from '../../setup/carry-out.js';
import { enabledUnits } from '../../setup/changes.js';
import { applyGateway } from '../../setup/gateway/carry-out.js';
import { enrolRelay, removeRelay } from '../../setup/gateway/enrolment.js';
import { parseJoinCode } from '../../setup/gateway/join-code.js';
import { pathOf } from '../../setup/gateway/plan.js';
import { readStore } from '../../setup/gateway/store.js';
import { describe } from '../support/suite.js';
import { computer, passwd, snapshot } from './computer.js';
import { DOMAIN, enabled, makeGateway, planOn, server } from './server.js';

const OURS = ['-caddy', '-nats', '-turn', '@8081'].map((end) => `farcam-gateway${end}.service`);

const modeOf = (root, path) => statSync(root.at(path)).mode & 0o777;
const withoutStore = (files) => files.filter(([path]) => path !== GATEWAY.store);
const externalIp = (root) => /^external-ip=(.*)$/m.exec(root.text(pathOf('turnserver.conf')))?.[1];
const namesOf = (root) => readStore(root).relays.map(({ name }) => name);

describe("a gateway's setup", (test) => {
  test("takes the place of Debian's services; a second run changes nothing; and undo keeps only the keys, and coturn off", async () => {
    const root = server();
    const before = snapshot(root);
    const plan = await planOn(root);
    assert.deepEqual([snapshot(root), plan.notes], [before, []]);
    applyGateway(root, plan);
    assert.deepEqual(enabledUnits(root), OURS);
    assert.deepEqual(plan.stop, ['nats-server.service', 'coturn.service', 'caddy.service']);
    for (const [path, text] of snapshot(root, GATEWAY.folder)) assert.doesNotMatch(text, /%[A-Z_]+%/, path);
    const config = root.at(pathOf('gateway.toml'));
    assert.equal(loadSettings(Object.keys(SETTINGS), { config }, {}).publicUrl, `https://${DOMAIN}`);

    const made = snapshot(root);
    const again = await makeGateway(root);
    assert.deepEqual([again.changes, again.restart, snapshot(root)], [[], [], made]);

    undoSetup(root, GATEWAY.record);
    // Debian's coturn would relay for anyone, on ports that are open to the internet.
    const openRelay = ([path]) => path.endsWith('.wants/coturn.service');
    assert.equal(before.filter(openRelay).length, 1);
    assert.deepEqual(
      withoutStore(snapshot(root)),
      before.filter((file) => !openRelay(file)),
    );
    await makeGateway(root);
    const withoutRecord = (files) => files.filter(([path]) => path !== GATEWAY.record);
    assert.deepEqual(withoutRecord(snapshot(root)), withoutRecord(made));
  });

  test('no secret is in a file that everyone can read, or in the record, and a loosened mode is mended', async () => {
    const root = server();
    const { brokerKey, turnSecret, gatewaySeed, operatorSeed } = (await makeGateway(root)).store.secrets;
    chmodSync(root.at(pathOf('broker.key')), 0o644);
    await makeGateway(root);
    const secrets = [brokerKey.split('\n')[1], turnSecret, gatewaySeed, operatorSeed];
    const holders = snapshot(root)
      .filter(([, text]) => secrets.some((secret) => text.includes(secret)))
      .map(([path]) => [path.slice(GATEWAY.folder.length + 1), modeOf(root, path)]);
    assert.deepEqual(Object.fromEntries(holders), {
      'gateway.json': 0o600,
      'operator.seed': 0o600,
      'broker.key': 0o640,
      'gateway.seed': 0o640,
      'turn.secret': 0o640,
      'turnserver.conf': 0o640,
    });
  });

  test('a file that the user has changed outlives another run and an undo', async () => {
    const root = server();
    await makeGateway(root);
    appendFileSync(root.at(pathOf('nats.conf')), 'server_name: mine\n');
    const plan = await makeGateway(root);
    assert.deepEqual(plan.changes, []);
    assert.match(plan.notes.join(), /You have changed .*nats\.conf, so it is left alone/);
    undoSetup(root, GATEWAY.record);
    assert.deepEqual(root.list(GATEWAY.folder), ['gateway.json', 'nats.conf']);
    await makeGateway(root);
    assert.match(root.text(pathOf('nats.conf')), /server_name: mine$/);
  });

  test("the user's own web server keeps running, and they are told what to add to it", async () => {
    for (const [files, unit, advice] of [
      [{ '/etc/caddy/Caddyfile': 'blog.example.org\n' }, 'caddy.service', /"import \/etc\/.*site\.caddy"/],
      [{ '/etc/systemd/system/caddy.service.d/mine.conf': '' }, 'caddy.service', /You use Caddy already/],
      [enabled('nginx'), 'nginx.service', /nginx has the web's ports.*127\.0\.0\.1:8081/],
    ]) {
      const root = server(files);
      const caddyfile = root.text('/etc/caddy/Caddyfile');
      const plan = await makeGateway(root);
      assert.match(plan.notes.join(), advice);
      assert.ok(enabledUnits(root).includes(unit) && !plan.stop.includes(unit));
      assert.ok(!enabledUnits(root).includes('farcam-gateway-caddy.service'));
      assert.equal(root.text('/etc/caddy/Caddyfile'), caddyfile);
    }
  });

  test('what stands in the way is named, with its fix, before anything changes', async () => {
    for (const [root, message] of [
      [computer({}), /"sudo apt install nats-server coturn caddy"/],
      [server({ '/etc/passwd': passwd('farcam', 'nats', 'caddy') }), /"sudo apt install coturn"/],
      [server({ '/etc/passwd': '' }), /needs Farcam's Debian package/],
      [server({ '/etc/turnserver.conf': 'realm=mine\n' }), /coturn runs here with your own configuration/],
      [server({ '/etc/nats-server.conf': 'port: 4222\n' }), /disable --now nats-server/],
      [server({ [GATEWAY.store]: '{"version":2}' }), /gateway\.json is damaged or from a newer Farcam/],
      [server({ [GATEWAY.record]: '{' }), /setup\.json is damaged/],
    ]) {
      const before = snapshot(root);
      await assert.rejects(makeGateway(root), message);
      assert.deepEqual(snapshot(root), before);
    }
  });

  test('behind a NAT, coturn is told the public address: from DNS, unless one was ever given', async () => {
    const root = server();
    const behindNat = (...ofDomain) => ({ addresses: { own: ['127.0.0.1', '10.0.0.4'], ofDomain } });
    assert.match(
      (await makeGateway(root, behindNat())).notes.join(),
      /Add an A record.*give --public-address/,
    );
    assert.equal(externalIp(root), undefined);
    assert.deepEqual((await makeGateway(root, behindNat('192.0.2.7'))).restart, [OURS[2]]);
    assert.equal(externalIp(root), '192.0.2.7');
    // DNS is away for a moment.
    await makeGateway(root, behindNat());
    assert.equal(externalIp(root), '192.0.2.7');
    await makeGateway(root, { ...behindNat('192.0.2.7'), publicAddress: '192.0.2.8' });
    const { notes } = await makeGateway(root, behindNat('192.0.2.7'));
    assert.match(notes.join(), /is 192\.0\.2\.7, and this computer is 192\.0\.2\.8/);
    assert.equal(externalIp(root), '192.0.2.8');
  });

  test('a mistyped domain can be corrected until a relay depends on it', async () => {
    const root = server();
    const mistaken = await makeGateway(root, { domain: 'farcam.exmaple.org' });
    const { store } = await makeGateway(root);
    assert.notEqual(store.secrets.brokerCertificate, mistaken.store.secrets.brokerCertificate);
    assert.ok(!snapshot(root).some(([path, text]) => path !== GATEWAY.record && text.includes('exmaple')));
    enrolRelay(root, 'office');
    await assert.rejects(planOn(root, { domain: 'other.example.org' }), /remove them first/);
  });
});

describe('enrolling', (test) => {
  test("keeps nothing of the relay's secret, and leaves setup nothing to change", async () => {
    const root = server();
    await makeGateway(root);
    const { domain, name, seed } = parseJoinCode(enrolRelay(root, 'office'));
    assert.deepEqual([domain, name, namesOf(root)], [DOMAIN, 'office', ['office']]);
    assert.ok(!snapshot(root).some(([, text]) => text.includes(seed)));
    assert.deepEqual((await planOn(root)).changes, []);
    undoSetup(root, GATEWAY.record);
    assert.deepEqual([root.list(GATEWAY.folder), namesOf(root)], [['gateway.json'], ['office']]);
    assert.throws(() => enrolRelay(root, 'home'), /not a gateway/);
  });

  test('refuses a bad, reserved, taken or unknown name, and changes nothing', async () => {
    const root = server();
    assert.throws(() => enrolRelay(root, 'office'), /not a gateway/);
    await makeGateway(root);
    assert.throws(() => removeRelay(root, 'office'), /No relay named "office" is enrolled\.$/);
    enrolRelay(root, 'office');
    const before = snapshot(root);
    for (const name of ['', 'my pi', 'a.b', '*', '>', 'büro', 'gateway', 'metrics', 'x'.repeat(65)])
      assert.throws(() => enrolRelay(root, name), /name must be at most 64/, name);
    assert.throws(() => enrolRelay(root, 'Office'), /"office" is enrolled already.*--remove office/);
    assert.throws(() => removeRelay(root, 'ofice'), /Did you mean "office"/);
    assert.deepEqual(snapshot(root), before);
  });

  test('two commands at once cannot lose a relay', async () => {
    const root = server();
    await makeGateway(root);
    const waitingForYes = await planOn(root);
    enrolRelay(root, 'office');
    assert.throws(() => applyGateway(root, waitingForYes), /changed meanwhile/);
    const lock = root.at(`${GATEWAY.folder}/setup.lock`);
    writeFileSync(lock, '');
    assert.throws(() => enrolRelay(root, 'home'), /Another "farcam setup".*remove .*setup\.lock/);
    rmSync(lock);
    enrolRelay(root, 'home');
    assert.deepEqual(namesOf(root), ['office', 'home']);
  });
});
