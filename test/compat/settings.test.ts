import assert from 'node:assert/strict';
import { parse } from 'smol-toml';
import { createProgram } from '../../dist/cli/program.js';
import { loadSettings } from '../../config/settings/load-settings.js';
import { dashed, SETTINGS } from '../../config/settings/settings.js';
import { temporaryFolder } from '../support/suite.js';
import { describeReleases } from './releases.js';
import { assertKeeps } from './shape.js';

/**
 * These have lost their defaults on purpose, as the changelog says. A guessed layout spoils a password unseen, and who
 * may call through a broker now follows from whether the relay needs pairing.
 */
const WITHOUT_DEFAULT = { layout: 'FARCAM_LAYOUT', 'nats-calls': 'FARCAM_NATS_CALLS' };

/** What a flag is refused without. */
const NEEDS = {
  'http-key': ['--http-cert=cert.pem'],
  'nats-key': ['--nats-cert=cert.pem'],
  'public-url': ['--http=127.0.0.1:8080'],
};

/** Every setting, by its key in the file. */
function read(env, flags = {}) {
  const settings = loadSettings(Object.keys(SETTINGS), flags, { XDG_CONFIG_HOME: temporaryFolder(), ...env });
  return Object.fromEntries(Object.entries(settings).map(([key, value]) => [dashed(key), value]));
}

describeReleases('The settings', 'settings.toml', (test, release) => {
  const { fromFile, fromVariables } = release.json('surface/settings.json');

  test('every key of the settings file means what it did', () => {
    assertKeeps(read({ FARCAM_CONFIG: release.path('settings.toml') }), fromFile, 'settings.toml');
  });

  test('every default, FARCAM_ variable and LESAVKA_ variable means what it did', () => {
    for (const { env, settings } of fromVariables) {
      const now = read(env);
      const kept = { ...now };
      for (const [key, variable] of Object.entries(WITHOUT_DEFAULT).filter(
        ([, variable]) => !env[variable],
      )) {
        assert.equal(now[key], undefined, variable);
        kept[key] = settings[key];
      }
      assertKeeps(kept, settings, Object.keys(env).length > 0 ? 'the variables' : 'the defaults');
    }
  });

  test('the flag of every setting means what it did', () => {
    const { version, ...values } = parse(release.text('settings.toml'));
    assert.equal(typeof version, 'number');
    for (const [key, value] of Object.entries(values)) {
      const command = createProgram().commands.find((each) => each.name() === 'config');
      command.parseOptions([value === true ? `--${key}` : `--${key}=${value}`, ...(NEEDS[key] ?? [])]);
      assertKeeps(read({}, command.opts())[key], fromFile[key], `--${key}`);
    }
  });
});
