import assert from 'node:assert/strict';
import { parse } from 'smol-toml';
import { createProgram } from '../../dist/cli/program.js';
import { loadSettings } from '../../config/settings/load-settings.js';
import { dashed, SETTINGS } from '../../config/settings/settings.js';
import { temporaryFolder } from '../support/suite.js';
import { describeReleases } from './releases.js';
import { assertKeeps } from './shape.js';

/** Every setting, by its key in the file. */
function read(env, flags = {}) {
  const settings = loadSettings(Object.keys(SETTINGS), flags, { XDG_CONFIG_HOME: temporaryFolder(), ...env });
  return Object.fromEntries(Object.entries(settings).map(([key, value]) => [dashed(key), value]));
}

describeReleases('The settings', (test, release) => {
  const { fromFile, fromVariables } = release.json('surface/settings.json');

  test('every key of the settings file means what it did', () => {
    assertKeeps(read({ FARCAM_CONFIG: release.path('settings.toml') }), fromFile, 'settings.toml');
  });

  test('every default, FARCAM_ variable and LESAVKA_ variable means what it did', () => {
    for (const { env, settings } of fromVariables) {
      const now = read(env);
      // The layout has lost its default on purpose: a guess spoils a password unseen.
      if (!env.FARCAM_LAYOUT) assert.equal(now.layout, undefined);
      const kept = env.FARCAM_LAYOUT ? now : { ...now, layout: settings.layout };
      assertKeeps(kept, settings, Object.keys(env).length > 0 ? 'the variables' : 'the defaults');
    }
  });

  test('the flag of every setting means what it did', () => {
    const { version, ...values } = parse(release.text('settings.toml'));
    assert.equal(typeof version, 'number');
    for (const [key, value] of Object.entries(values)) {
      // A key is refused without its certificate.
      const certificate = key.endsWith('-key') ? [`--${key.replace(/key$/, 'cert')}=cert.pem`] : [];
      const command = createProgram().commands.find((each) => each.name() === 'config');
      command.parseOptions([value === true ? `--${key}` : `--${key}=${value}`, ...certificate]);
      assertKeeps(read({}, command.opts())[key], fromFile[key], `--${key}`);
    }
  });
});
