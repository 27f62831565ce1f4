import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { createLog } from '../../../cli/print/logger.js';
import { parseAddress } from '../../../config/net/address.js';
import { ChoiceStore } from '../../../config/stores/choice-store.js';
import { loadSettings } from '../../../config/settings/load-settings.js';
import { parseMode } from '../../../config/settings/mode.js';
import { parseSink, parseSource } from '../../../config/settings/specs.js';
import { pickDevice } from '../../../media/sources/device-names.js';
import { UsageError } from '../../../model/errors.js';
import { VirtualTime } from '../../simulator/virtual-time.js';
import { holds } from '../../support/checks.js';
import { describe, temporaryFolder } from '../../support/suite.js';

function settingsFile(content) {
  const path = join(temporaryFolder(), 'settings.toml');
  writeFileSync(path, content);
  return path;
}

describe('settings', (test) => {
  test('a flag beats a variable, which beats the file, which beats the default', () => {
    const config = settingsFile('gain = 1.5\n');
    const gain = (flags, env) => loadSettings(['gain'], { config, ...flags }, env).gain;
    assert.equal(gain({ gain: '4' }, { FARCAM_GAIN: '3', LESAVKA_MIC_GAIN: '2' }), 4);
    assert.equal(gain({}, { FARCAM_GAIN: '3', LESAVKA_MIC_GAIN: '2' }), 3);
    assert.equal(gain({}, { LESAVKA_MIC_GAIN: '2' }), 2);
    assert.equal(gain({}, {}), 1.5);
    assert.deepEqual(loadSettings(['mode', 'audioBufferMs', 'audioLatencyMs'], { config }, {}), {
      mode: { width: 1280, height: 720, fps: 30 },
      audioBufferMs: 120,
      audioLatencyMs: 40,
    });
  });

  test('the file reads the same with a byte-order mark, UTF-16 or CRLF', () => {
    const text = '# Caméra\nname = "desk"\ngain = 2\n';
    const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
    for (const content of [
      text,
      `\ufeff${text}`,
      text.replaceAll('\n', '\r\n'),
      utf16,
      Buffer.from(utf16).swap16(),
    ]) {
      assert.deepEqual(loadSettings(['name', 'gain'], { config: settingsFile(content) }, {}), {
        name: 'desk',
        gain: 2,
      });
    }
  });

  test('a file in another encoding is refused with the fix, and a real replacement character is kept', () => {
    const load = (content) => loadSettings(['camera'], { config: settingsFile(content) }, {});
    for (const encoding of ['latin1', 'utf16le'])
      assert.throws(() => load(Buffer.from('camera = "Caméra"\n', encoding)), /Save it as UTF-8/, encoding);
    assert.match(JSON.stringify(load('camera = "Cam\ufffdra"\n')), /Cam\ufffdra/);
  });

  test('a mistake in the file is named, with the fix', () => {
    const load = (content) => () => loadSettings(['gain'], { config: settingsFile(content) }, {});
    assert.throws(load('video_out = "none"'), /unknown setting "video_out". Did you mean "video-out"/);
    assert.throws(load('gain = 9'), /"gain" in .* cannot be 9: expected a number from 0 to 4/);
    assert.throws(load('\nmode = 1280x720@30'), /line 2/);
    assert.throws(load('version = 2'), /Upgrade Farcam/);
  });

  test('any text is either understood or refused as bad usage', () => {
    const parsers = [
      parseMode,
      parseAddress,
      (text) => parseSource('camera', text),
      (text) => parseSink('microphone', text),
    ];
    const text = fc.tuple(
      fc.constantFrom('', 'file:', 'file:///%', 'pipe:', 'alsa:', 'http://', '16x'),
      fc.string(),
    );
    holds(
      fc.property(fc.constantFrom(...parsers), text, (parse, parts) => {
        try {
          return typeof parse(parts.join('')) === 'object';
        } catch (error) {
          return error instanceof UsageError;
        }
      }),
      2000,
    );
  });

  test('the last choice is restored, except over an explicit none', async () => {
    const folder = temporaryFolder();
    const choice = {
      camera: 'v4l2:id=Desk',
      microphone: 'alsa:usb',
      quality: { width: 640, height: 480, fps: 20 },
      gain: 2,
    };
    const store = new ChoiceStore(folder, assert.fail);
    store.save(choice);
    await store.settled();
    assert.deepEqual(new ChoiceStore(folder, assert.fail).restore({}), choice);
    assert.deepEqual(new ChoiceStore(folder, assert.fail).restore({ camera: 'none' }), {
      ...choice,
      camera: 'none',
    });
  });

  test('a damaged choice is kept aside, and turns nothing on', () => {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'choice.json'), '{"version": 1, "cam');
    const { camera, microphone } = new ChoiceStore(folder, () => {}).restore({});
    assert.deepEqual([camera, microphone, readdirSync(folder)], ['none', 'none', ['choice.1.json']]);
    assert.equal(readFileSync(join(folder, 'choice.1.json'), 'utf8'), '{"version": 1, "cam');
  });

  test('a device is found by part of its name, and no other is put in its place', () => {
    const devices = ['Desk Mic', 'Headset Mic'].map((name, index) => ({
      name,
      id: `id${index}`,
      path: `hw:${index}`,
    }));
    assert.equal(pickDevice('microphone', devices, 'headset'), devices[1]);
    assert.throws(() => pickDevice('microphone', devices, 'Studio'), /"Studio" is not plugged in/);
    assert.throws(() => pickDevice('microphone', devices, 'Mic'), /matches more than one/);
    const accented = { name: 'Micro intégré', id: 'id', path: 'hw:2' };
    assert.equal(pickDevice('microphone', [accented], 'Intégré'.normalize('NFD')), accented);
  });

  test('the log limits each topic, and hides passwords', async () => {
    const time = new VirtualTime();
    const lines = [];
    const log = createLog({ logLevel: 'info' }, time.clock(), (line) => lines.push(line.slice(9)));
    for (let count = 0; count < 100; count++) log('warn', 'Lost rtsp://me:secret@camera/1', 'camera');
    await time.run(5);
    log('warn', 'Again,\n100%s', 'camera');
    assert.deepEqual(lines, ['warn  Lost rtsp://***@camera/1', 'warn  Again,?100%s (99 more like this)']);
  });
});
