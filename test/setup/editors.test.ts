import assert from 'node:assert/strict';
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { planBootConfig } from '../../setup/boot-config.js';
import { applyChange, undoChange } from '../../setup/changes.js';
import { planSettings, presentSettings } from '../../setup/service-settings.js';
import { describe } from '../support/suite.js';
import { computer, CONFIG_TXT, pi, SETTINGS } from './computer.js';

const SEEDED = { seed: 13, numRuns: 60 };
const OVERLAY = 'dtoverlay=dwc2,dr_mode=peripheral';
const STOCK = 'dtparam=audio=on\n[cm4]\notg_mode=1\n[cm5]\ndtoverlay=dwc2,dr_mode=host\n[all]\n';

const saved = (lines) =>
  fc
    .tuple(lines, fc.constantFrom('\n', '\r\n'), fc.boolean(), fc.constantFrom('', '\ufeff'))
    .map(([all, ending, ended, mark]) => mark + all.join(ending) + (ended ? ending : ''));

function apply(root, changes) {
  for (const change of changes) applyChange(root, change);
  return () => changes.toReversed().forEach((change) => undoChange(root, change));
}

/** The lines that a Pi 4 B obeys, if every filter that is not about models is `met`, or none is. */
function obeyed(text, met) {
  let passes = {};
  return text
    .replace('\ufeff', '')
    .split(/\r?\n/)
    .filter((line) => {
      if (line === '[all]') passes = {};
      else if (line === '[none]') passes.none = false;
      else if (/^\[(pi|cm)/.test(line)) passes.model = line === '[pi4]';
      else if (line.startsWith('[')) passes.other = met;
      else return !line.startsWith('#') && Object.values(passes).every(Boolean);
    });
}

describe("setup's edits to config.txt", (test) => {
  const edited = (config, filters, files = {}) => {
    const root = computer({ ...pi(config), ...files });
    return { root, undo: apply(root, planBootConfig(root, filters)) };
  };

  test('any file ends up in device mode, once, with its other lines kept, and comes back byte for byte', () => {
    const usb = [OVERLAY, 'dtoverlay=dwc2', 'dtoverlay=dwc2,dr_mode=host', 'otg_mode=1', 'dtoverlay=dwc-otg'];
    const filters = ['[all]', '[none]', '[pi4]', '[pi5]', '[cm4]', '[gpio4=1]'];
    const line = fc.constantFrom(
      ...usb,
      ...filters,
      '',
      '# grüß',
      `#${OVERLAY}`,
      'arm_boost=1',
      'dtoverlay=dwc2x',
    );
    const root = computer(pi());
    const property = fc.property(saved(fc.array(line)), (before) => {
      writeFileSync(root.at(CONFIG_TXT), before);
      const undo = apply(root, planBootConfig(root, ['pi4']));
      const after = root.read(CONFIG_TXT).toString();
      for (const met of [true, false]) {
        const others = (text) => obeyed(text, met).filter((each) => each && !usb.includes(each));
        assert.deepEqual([...new Set(obeyed(after, met).filter((each) => usb.includes(each)))], [OVERLAY]);
        assert.deepEqual(others(after), others(before));
      }
      if (before.includes('\r\n')) assert.doesNotMatch(after, /[^\r]\n/);
      assert.deepEqual(planBootConfig(root, ['pi4']), []);
      undo();
      assert.equal(root.read(CONFIG_TXT).toString(), before);
    });
    fc.assert(property, SEEDED);
  });

  test("of the stock file's host lines, only the board's own is turned off", () => {
    const off = (...filters) =>
      edited(STOCK, filters)
        .root.text(CONFIG_TXT)
        .match(/(?<=#farcam-off# ).*/g);
    assert.equal(off('pi4'), null);
    assert.deepEqual(off('pi4', 'cm4'), ['otg_mode=1']);
    assert.deepEqual(off('pi5', 'cm5'), ['dtoverlay=dwc2,dr_mode=host']);
  });

  test('includes are followed, even in a circle, and other parameters of the overlay are kept', () => {
    const extra = '/boot/firmware/extra.txt';
    const text = 'dtoverlay=dwc2,g-rx-fifo-size=256,dr_mode=host\ninclude config.txt';
    const { root, undo } = edited('include extra.txt\ninclude absent.txt\n', ['pi4'], { [extra]: text });
    assert.equal(root.text(extra), `#farcam-off# ${text}`);
    assert.ok(root.text(CONFIG_TXT).endsWith(`[all]\n${OVERLAY}\ndtparam=g-rx-fifo-size=256`));
    undo();
    assert.equal(root.text(extra), text);
  });

  test('lines that the user adds later survive an undo, under the same filter', () => {
    const { root, undo } = edited('[pi5]\narm_boost=1', ['pi4']);
    appendFileSync(root.at(CONFIG_TXT), 'enable_uart=1\n');
    undo();
    assert.equal(root.text(CONFIG_TXT), '[pi5]\narm_boost=1\n[all]\nenable_uart=1');
  });

  test('/boot serves on an older system, but not its note that the file has moved, nor UTF-16', () => {
    const plan = (content) => planBootConfig(computer({ '/boot/config.txt': content }), ['pi4']);
    assert.equal(plan(STOCK)[0].path, '/boot/config.txt');
    assert.throws(() => plan('The file has moved to /boot/firmware/config.txt'), /Mount the boot partition/);
    assert.throws(() => plan(Buffer.from(`\ufeff${STOCK}`, 'utf16le')), /Save it as UTF-8/);
  });
});

describe("setup's edits to the settings", (test) => {
  test('any file keeps its values and bytes, gains what it lacks, and comes back byte for byte', () => {
    const lines = fc.shuffledSubarray([
      'version = 1',
      '# listen = "früher"',
      '',
      "  'video-out' = 'none'  # mine",
      'listen="10.0.0.2:1"',
      'usb-label = """\\\n  http = 1"""',
    ]);
    const encode = fc.constantFrom(
      (text) => Buffer.from(text),
      (text) => Buffer.from(text.replace(/^\ufeff?/, '\ufeff'), 'utf16le'),
      (text) => Buffer.from(text.replace(/^\ufeff?/, '\ufeff'), 'utf16le').swap16(),
    );
    const stick = fc.string({ unit: 'grapheme' }).map((name) => `v4l2:/dev/"${name}\\x`);
    const root = computer({});
    mkdirSync(root.at('/etc/farcam'));
    const property = fc.property(saved(lines), encode, stick, (text, encoded, feed1) => {
      const before = encoded(text);
      writeFileSync(root.at(SETTINGS), before);
      const own = Object.fromEntries(presentSettings(root));
      const wanted = { listen: '0.0.0.0:50051', http: '0.0.0.0:8443', feed1 };
      const undo = apply(root, planSettings(root, { ...wanted, videoOut: 'uvc' }).changes);
      assert.deepEqual(Object.fromEntries(presentSettings(root)), { ...wanted, 'video-out': 'uvc', ...own });
      assert.deepEqual(root.read(SETTINGS).subarray(0, before.length), before);
      assert.deepEqual(planSettings(root, wanted).changes, []);
      undo();
      assert.deepEqual(root.read(SETTINGS), before);
    });
    fc.assert(property, SEEDED);
  });

  test('a value that the user has changed since survives an undo', () => {
    const root = computer({});
    const undo = apply(root, planSettings(root, { videoOut: 'uvc', http: '0.0.0.0:8443' }).changes);
    writeFileSync(root.at(SETTINGS), root.text(SETTINGS).replace('8443', '9443'));
    undo();
    assert.equal(root.text(SETTINGS), 'http = "0.0.0.0:9443"');
  });
});
