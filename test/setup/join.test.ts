import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { statSync } from 'node:fs';
import { PairingStore } from '../../config/stores/pairing-store.js';
import { JOINED, SERVICE, SETUP_RECORD } from '../../config/service.js';
import { applyChanges, undoSetup } from '../../setup/carry-out.js';
import { describeChange } from '../../setup/changes.js';
import { inviteFirstBrowser } from '../../setup/first-browser.js';
import { formatJoinCode, parseJoinCode } from '../../setup/gateway/join-code.js';
import { newBrokerCertificate, newSeed } from '../../setup/gateway/keys.js';
import { planSetup } from '../../setup/plan.js';
import { presentSettings } from '../../setup/service-settings.js';
import { describe } from '../support/suite.js';
import { computer, controller, SETTINGS, snapshot } from './computer.js';

async function newEnrolment(domain = 'farcam.example.org', name = 'office') {
  const { brokerCertificate } = await newBrokerCertificate(domain);
  return { domain, name, seed: newSeed(), brokerCertificate };
}

function join(root, enrolment) {
  const plan = planSetup(root, enrolment);
  applyChanges(root, plan.changes);
  return plan;
}

describe('a join code', (test) => {
  test('works as people paste it', async () => {
    const enrolment = await newEnrolment();
    const code = formatJoinCode(enrolment);
    assert.match(code, /^farcam1:[A-Za-z\d+/]+$/);
    const wrapped = (between) => code.match(/.{1,72}/g).join(between);
    for (const pasted of [
      code,
      `  ${code} \n`,
      `"${code}"`,
      `“${code}”.`,
      `\`${code}\``,
      `$ sudo farcam setup --join ${code} --yes`,
      ...['\n', '\r\n', ' ', ' \\\n  ', '\n> ', '\u200b', '\u00ad', '\u00a0'].map(wrapped),
    ])
      assert.deepEqual(parseJoinCode(pasted), enrolment);
  });

  test('that is cut anywhere, or has any letter wrong, is refused and not quoted', async () => {
    const code = formatJoinCode(await newEnrolment());
    const message = /^The join code is cut short or mistyped\. [\w\s.,]{1,80}$/;
    for (let at = 'farcam1:'.length; at < code.length; at++) {
      assert.throws(() => parseJoinCode(code.slice(0, at)), { message }, `cut at ${at}`);
      const mistyped = code.slice(0, at) + (code[at] === 'A' ? 'B' : 'A') + code.slice(at + 1);
      assert.throws(() => parseJoinCode(mistyped), { message }, `mistyped at ${at}`);
    }
    for (const other of ['', 'office', code.slice(3)])
      assert.throws(() => parseJoinCode(other), /not a join code.*--enrol NAME/);
    assert.throws(() => parseJoinCode(code.replace('farcam1', 'farcam2')), /from a newer Farcam/);
  });

  test('with a right checksum and wrong contents is refused', async () => {
    const good = await newEnrolment();
    for (const wrong of [{ domain: 'a"\nb' }, { name: 'a.>' }, { seed: 'SUA' }])
      assert.throws(() => parseJoinCode(formatJoinCode({ ...good, ...wrong })), /holds no enrolment/);
  });

  test("carries a certificate that does not depend on the relay's clock", async () => {
    const { validFrom, validTo } = new X509Certificate((await newEnrolment()).brokerCertificate);
    assert.deepEqual([Date.parse(validFrom), new Date(validTo).getUTCFullYear()], [0, 9999]);
  });
});

describe('joining', (test) => {
  test("sets a relay up behind its gateway, with the gateway's link, and undo takes all back", async () => {
    const root = computer(controller());
    const before = snapshot(root);
    const enrolment = await newEnrolment();
    const plan = join(root, enrolment);
    assert.deepEqual(Object.fromEntries(presentSettings(root)), {
      ...{ 'video-out': 'uvc', 'audio-out': 'uac', 'speaker-in': 'uac', 'hid-out': 'hid' },
      ...{ listen: '0.0.0.0:50051', http: '0.0.0.0:8443' },
      name: 'office',
      gateway: 'https://farcam.example.org',
      nats: 'tls://farcam.example.org:4222',
      'nats-creds': JOINED.seed,
      'nats-ca': JOINED.ca,
      'nats-calls': 'paired',
      'ice-server': 'stun:farcam.example.org:3478',
    });
    const holders = snapshot(root).filter(([, text]) => text.includes(enrolment.seed));
    assert.deepEqual(holders, [[JOINED.seed, `${enrolment.seed}\n`]]);
    assert.equal(statSync(root.at(JOINED.seed)).mode & 0o777, 0o640);
    assert.equal(JSON.parse(root.text(SETUP_RECORD)).version, 2);
    assert.deepEqual([planSetup(root, enrolment).changes, planSetup(root).changes], [[], []]);
    assert.deepEqual(planSetup(root).invite, plan.invite);
    undoSetup(root);
    assert.deepEqual(snapshot(root), before);

    const link = await inviteFirstBrowser(root, plan.owner, plan.invite, assert.fail);
    assert.match(link, /^https:\/\/farcam\.example\.org\/office#invite=.+&key=/);
  });

  test('a relay that is in use moves to a gateway and on to another, and loses none of its settings', async () => {
    const own = '# Mine\r\nmode = "640x360@15"\r\n"name" = "pi"\r\nnats = "nats://me:hunter2@127.0.0.1"\r\n';
    const root = computer({ ...controller(), [SETTINGS]: own });
    const before = snapshot(root);
    join(root, undefined);
    await new PairingStore(root.at(SERVICE.stateDir)).invite('browser', true, 15, 1);
    assert.equal(planSetup(root).invite, undefined);

    const first = join(root, await newEnrolment());
    const shown = first.changes.flatMap((change) => describeChange(change, 'apply')).join('\n');
    assert.match(shown, /- "name" = "pi"\n {2}- nats = "nats:\/\/\*\*\*@127/);
    assert.equal(statSync(root.at(SETUP_RECORD)).mode & 0o777, 0o600);
    const second = await newEnrolment('other.example.org', 'home');
    assert.deepEqual(join(root, second).invite, { url: 'https://other.example.org', relay: 'home' });
    const settings = presentSettings(root);
    assert.deepEqual(
      ['mode', 'name', 'nats'].map((key) => settings.get(key)),
      ['640x360@15', 'home', 'tls://other.example.org:4222'],
    );
    assert.equal(root.text(JOINED.seed), second.seed);
    undoSetup(root);
    assert.deepEqual(
      snapshot(root).filter(([path]) => !path.startsWith(SERVICE.stateDir)),
      before,
    );
  });

  test('a setting of several lines is not torn apart', async () => {
    const root = computer({ ...controller(), [SETTINGS]: 'ice-server = [\n  "stun:192.0.2.1:3478",\n]\n' });
    const enrolment = await newEnrolment();
    assert.throws(() => planSetup(root, enrolment), /must replace "ice-server".*on one line/);
  });
});
