import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { loadSettings } from '../../../config/settings/load-settings.js';
import { SETTINGS } from '../../../config/settings/settings.js';
import { afterTest, describe, temporaryFolder } from '../../support/suite.js';

function load(content, flags = {}, env = {}) {
  const config = join(temporaryFolder(), 'settings.toml');
  writeFileSync(config, content);
  return loadSettings(Object.keys(SETTINGS), { config, ...flags }, env);
}

const MISTAKES = [
  ['mode = “1280x720@30”', /quotes are curly/],
  ['mode = 1280x720@30', /must be in quotes/],
  ['mode: "1280x720@30"', /write = between/],
  ['mode = "1280x720@30', /closing quote/],
  ['mode =', /value is missing/],
  ['mode\u00a0= "1280x720@30"', /unusual space/],
  ['gain = 1\ngain = 2', /line 2: this setting is given twice/],
  ['gain = 1,5', /point, not a comma/],
  ['gain = "1,5"', /point and not a comma/],
  ['audio-offset-ms = 40ms', /without a unit/],
  ['audio-offset-ms = "40 ms"', /without a unit/],
  ['audio-offset-ms = "−40"', /plain -/],
  ['tls = True', /lower case/],
  ['```toml', /remove the ``` lines/],
  ['; a note', /comment must begin with #/],
  ['--gain 2', /only the name/],
  ['[relay]\ngain = 1', /section \[relay\]/],
  ['FARCAM_VIDEO_OUT = "uvc"', /Did you mean "video-out"/],
  ['version = "one"', /Write version = 1/],
  ['name = 7', /text, in quotes/],
  ['nats = ["a:1", "b:1"]', /one value, not a list/],
  ['state-dir = "C:\\Users\\me"', /single quotes/],
  ['state-dir = "C:\\temp\\new"', /single quotes/],
  ['state-dir = "~pi/state"', /~pi is not expanded/],
  ['state-dir = "$XDG_STATE_HOME/farcam"', /\$XDG_STATE_HOME is not expanded/],
  ['mode = "1280x720"', /frame rate is missing/],
  ['mode = "1280x720@29.97"', /whole number/],
  ['listen = "50051"', /host is missing/],
  ['listen = "pi.local"', /port is missing/],
  ['listen = "::1:50051"', /in brackets/],
  ['listen = "0.0.0.0:70000"', /at most 65535/],
  ['http = "https://pi:8443"', /no scheme/],
  ['to = "grpc://pi:50051"', /no scheme/],
  ['nats = "http://broker:4222"', /begins with nats:\/\/ or tls:\/\//],
  ['nats = "nats://me:a,b@broker:4222"', /%2C/],
  ['video-out = "/dev/video10"', /write v4l2:\/dev\/video10/],
  ['video-out = "uac"', /gadget's microphone. Write uvc/],
  ['mic = "hw:1,0"', /write alsa:hw:1,0/],
  ['camera = "alsa:hw:1"', /is for a microphone/],
  ["camera = 'C:\\clip.mp4'", /write file:C:/],
  ['camera = "192.168.1.9:554/stream"', /begin with its scheme/],
  ['camera = "rstp://camera/1"', /rstp:\/\/ is not one of/],
];

describe('settings as people type them', (test) => {
  test('~ and $HOME mean the home folder in every path', () => {
    const paths = Object.entries(SETTINGS).filter(([, { placeholder }]) =>
      /^(FILE|DIR|IMAGE)/.test(placeholder),
    );
    const wanted = join(homedir(), 'farcam-test');
    for (const typed of ['~/farcam-test', '$HOME/farcam-test']) {
      const pipe = `pipe:${typed}`;
      const flags = Object.fromEntries(paths.map(([key]) => [key, typed]));
      const settings = load(
        `camera = "file:${typed}"\nmic = "${pipe}"\nhid-out = "${pipe}"\nspeaker = "${pipe}"`,
        flags,
      );
      for (const [key] of paths) assert.equal(settings[key], wanted, key);
      assert.deepEqual([settings.camera, settings.mic], [`file:${wanted}`, `pipe:${wanted}`]);
      assert.deepEqual([settings.hidOut.location, settings.speaker.location], [wanted, wanted]);
    }
  });

  test('state that lies in a folder really called ~ is still found', () => {
    const before = process.cwd();
    process.chdir(temporaryFolder());
    afterTest(() => process.chdir(before));
    mkdirSync('~/farcam-test', { recursive: true });
    assert.equal(load('state-dir = "~/farcam-test"').stateDir, '~/farcam-test');
  });

  test('case, spaces and quotes that can mean only one thing are understood', () => {
    const settings = load(
      'version = "1"\ncodec = "H264"\nmode = "640 x 360 @ 15"\nvideo-out = "UVC"\nmic = "None"',
      {},
      { FARCAM_NAME: '"desk"' },
    );
    assert.deepEqual(
      [settings.codec, settings.mode, settings.videoOut, settings.mic, settings.name],
      ['h264', { width: 640, height: 360, fps: 15 }, { kind: 'usb' }, 'none', 'desk'],
    );
  });

  test('every help fits 100 columns', async () => {
    const { createProgram } = await import('../../../dist/cli/program.js');
    const all = (command) => [command, ...command.commands.flatMap(all)];
    const lines = all(createProgram()).flatMap((command) => command.helpInformation().split('\n'));
    assert.deepEqual(
      lines.filter(({ length }) => length > 100),
      [],
    );
    assert.ok(lines.includes('Calibration:'));
  });

  test('each mistake is named by its real cause', () => {
    for (const [content, cause] of MISTAKES) assert.throws(() => load(content), cause, content);
  });

  test('flags that contradict each other are refused, but not a file that serves several commands', () => {
    for (const flags of [
      { videoOut: 'pipe:/a', audioOut: 'pipe:/a' },
      { camera: 'pipe:/a', mic: 'pipe:/a' },
      { credential: 'a.json', to: 'nats://broker:1/relay' },
      { audioLatencyMs: '200', audioBufferMs: '100' },
      { httpKey: 'a.key' },
      { natsKey: 'a.key' },
    ])
      assert.throws(() => load('', flags), /Cannot use --/);
    assert.equal(load('credential = "a.json"', { to: 'nats://broker:1/relay' }).to.relay, 'relay');
  });
});
