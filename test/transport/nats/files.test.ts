import assert from 'node:assert/strict';
import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { nkeys } from 'nats';
import { loadSettings } from '../../../config/settings/load-settings.js';
import { newAuthority, newOperator, saved, seedOf } from '../../support/servers/broker-keys.js';
import { once } from '../../support/servers/broker-members.js';
import { startBroker, startConfigured } from '../../support/servers/nats-server.js';
import { describe, temporaryFolder } from '../../support/suite.js';

const WAYS_TO_SAVE = [
  (text) => text,
  (text) => text.trimEnd(),
  (text) => text.replaceAll('\n', '\r\n'),
  (text) => `\ufeff${text}`,
  (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  (text) => `\n\n  ${text.replaceAll('\n', ' \t\n    ')}`,
  (text) => text.replace(/.{72}/g, '$&\n'),
];
const textOf = (path) => readFileSync(path, 'utf8');

describe("a broker's files", (test) => {
  test('credentials and a seed sign in however they were saved', async () => {
    const { config, creds } = newOperator();
    const user = nkeys.createUser();
    const byJwt = await startConfigured(config);
    const bySeed = await startConfigured(`authorization { users: [{ nkey: ${user.getPublicKey()} }] }`);
    for (const save of WAYS_TO_SAVE) {
      await once(byJwt.url, { natsCreds: saved(save(creds)) });
      await once(bySeed.url, { natsCreds: saved(save(`${seedOf(user)}\n`)) });
    }
    await assert.rejects(once(byJwt.url, { natsCreds: saved(newOperator().creds) }), /Check the credentials/);
  });

  test('PEM files sign in however they were saved, apart or together', async () => {
    const { ca, issue } = await newAuthority();
    const { flags } = await issue('127.0.0.1');
    const { url } = await startBroker(-1, ...flags, '--tlsverify', '--tlscacert', ca);
    const { cert, key } = await issue('client');
    for (const save of WAYS_TO_SAVE) {
      const again = (path) => saved(save(textOf(path)));
      const { broker } = await once(url, { natsCa: again(ca), natsCert: again(cert), natsKey: again(key) });
      assert.equal(broker.connection.info.tls_verify, true);
    }
    await once(url, { natsCa: ca, natsCert: saved(textOf(key) + textOf(cert)) });
  });

  test('a bad file is named as the cause, and is not quoted', async () => {
    const { url } = await startBroker();
    const { creds, seed } = newOperator();
    const { issue } = await newAuthority();
    const { cert, key } = await issue('client');
    const locking = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'word' };
    const mistyped = seed.slice(0, 20) + (seed[20] === 'A' ? 'B' : 'A') + seed.slice(21);
    for (const [setting, path, cause] of [
      ['natsCreds', `${temporaryFolder()}/absent`, /no such file/],
      ['natsCreds', saved(''), /no NKey seed/],
      ['natsCreds', saved(creds.slice(0, -50)), /no NKey seed/],
      ['natsCreds', saved(mistyped), /damaged NKey seed/],
      ['natsCreds', saved(seedOf(nkeys.createAccount())), /not a user's/],
      ['natsCreds', saved(creds.replace('.eyJ', '')), /damaged JWT/],
      ['natsCreds', saved(creds.replace(seed, newOperator().seed)), /seed of another/],
      ['natsCa', key, /no certificate/],
      ['natsCa', saved(textOf(cert).slice(0, 200)), /damaged certificate/],
      ['natsCert', cert, /no private key/],
      ['natsKey', (await issue('other')).key, /does not hold the key of/],
      ['natsKey', saved(createPrivateKey(textOf(key)).export(locking)), /passphrase/],
    ]) {
      const settings = { ...(setting === 'natsKey' && { natsCert: cert }), [setting]: path };
      await assert.rejects(once(url, settings), ({ message, exitCode }) => {
        assert.match(message, cause);
        assert.deepEqual(
          [exitCode, message.includes(path), message.includes(seed.slice(25))],
          [2, true, false],
        );
        return true;
      });
    }
  });

  test("in the broker's environment, its certificate is not taken for Farcam's", () => {
    const read = (env) => Object.values(loadSettings(['natsCert', 'natsKey'], { config: saved('') }, env));
    const names = textOf('config/deploy/nats.conf').match(/(?<=\$)FARCAM_\w+/g);
    const brokers = Object.fromEntries(names.map((name) => [name, '/broker']));
    const own = { FARCAM_NATS_CLIENT_CERT: '/cert', FARCAM_NATS_CLIENT_KEY: '/key' };
    assert.deepEqual(read(brokers), [undefined, undefined]);
    assert.deepEqual(read({ ...brokers, ...own }), ['/cert', '/key']);
    assert.deepEqual(read({ FARCAM_NATS_CERT: '/cert', FARCAM_NATS_KEY: '/key' }), ['/cert', '/key']);
  });
});
