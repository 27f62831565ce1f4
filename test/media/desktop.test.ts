import assert from 'node:assert/strict';
import { parseHidSink, parseSource } from '../../config/settings/specs.js';
import { loadKeymap } from '../../config/layouts/build-keymap.js';
import { DESKTOP_KEYBOARD, desktopHid } from '../../gadget/desktop-hid.js';
import { HidState, keyboardReport } from '../../gadget/hid-reports.js';
import { GLYPHS } from '../../media/drawn/glyphs.js';
import { widthOf, wrap } from '../../media/drawn/lettering.js';
import { inspectJpeg } from '../../media/jpeg/jpeg.js';
import { SystemSources } from '../../media/sources/system-sources.js';
import { strokesFor } from '../../model/input/keymap.js';
import { USAGE_BY_NAME } from '../../model/input/keys.js';
import { VirtualTime } from '../simulator/virtual-time.js';
import { colourName, decoded } from '../support/media/pictures.js';
import { afterTest, describe, until } from '../support/suite.js';

const ASCII = String.fromCharCode(...Array.from({ length: 95 }, (_, at) => 32 + at));

function collected({ media$ }) {
  const items = [];
  const subscription = media$.subscribe((item) => items.push(item));
  afterTest(() => subscription.unsubscribe());
  return items;
}

function standIn(width = 640, height = 360) {
  const time = new VirtualTime();
  const sources = new SystemSources(time.clock());
  const mode = { width, height, fps: 30 };
  const hid = desktopHid(sources.desktop, mode);
  const state = new HidState();
  const write = ({ device, data }) => hid.write(device, data);
  const input = (change) => state.apply(change).forEach(write);
  return {
    time,
    desktop: sources.desktop,
    input,
    chord(...names) {
      for (const name of names) input({ kind: 'key', code: USAGE_BY_NAME.get(name), down: true });
      input({ kind: 'release' });
    },
    type(text) {
      const keymap = loadKeymap(DESKTOP_KEYBOARD.layout, DESKTOP_KEYBOARD.system);
      for (const { usage, modifiers } of [...text].flatMap((each) => strokesFor(each, keymap, hid.capsLock)))
        [keyboardReport(modifiers, [usage]), keyboardReport(0, [])].forEach(write);
    },
    watch: async () => collected(await sources.openCamera('test:desktop', { capture: mode, output: mode })),
    listen: async () => collected(await sources.openMicrophone('test:desktop')),
  };
}

const same = (a, b) => Buffer.compare(a.data, b.data) === 0;

describe('the stand-in host', (test) => {
  test("it is test:desktop, and a bare desktop is still part of a device's name", () => {
    assert.deepEqual(parseSource('camera', 'test:desktop'), { kind: 'desktop' });
    assert.deepEqual(parseHidSink('test:desktop'), { kind: 'desktop' });
    assert.deepEqual(parseSource('camera', 'desktop'), { kind: 'device', name: 'desktop' });
    assert.throws(() => parseSource('camera', 'test:desk'), /test:desktop/);
  });

  for (const [width, height] of [
    [16, 16],
    [320, 180],
    [720, 1280],
    [1366, 768],
  ]) {
    test(`at ${width}x${height} it gives a webcam's JPEG, the same for every frame`, async () => {
      const host = standIn(width, height);
      const frames = await host.watch();
      await host.time.run(1.01);
      assert.equal(frames.length, 31);
      assert.ok(frames.every((frame) => same(frame, frames[0])));
      const info = inspectJpeg(frames[0].data);
      assert.deepEqual(info, { ...info, width, height, baseline: true, hasHuffman: true });
      assert.equal((await decoded(frames[0].data)).width, width);
    });
  }

  test('typing changes the screen, and the pointer is drawn where it points', async () => {
    const host = standIn();
    const frames = await host.watch();
    const shown = (what, check) => until(what, () => host.time.run(0.04).then(() => check(frames.at(-1))));
    host.type('Hello');
    await shown('the text', (frame) => !same(frame, frames[0]));
    const underPointer = async ({ data }) =>
      colourName((await decoded(data)).at(0.5 + 3 / 640, 0.7 + 8 / 360));
    assert.equal(await underPointer(frames.at(-1)), 'black');
    host.input({ kind: 'point', x: 0.5, y: 0.7 });
    await shown('the pointer', async (frame) => (await underPointer(frame)) === 'white');
  });

  test('it types all of ASCII, takes back, and names a shortcut without typing it', () => {
    const { desktop, type, chord } = standIn();
    type(`${ASCII}\nx`);
    chord('Backspace');
    chord('ShiftRight', 'KeyA');
    chord('ControlLeft', 'KeyW');
    assert.deepEqual([desktop.notes, desktop.latest], [`${ASCII}\nA`, 'Ctrl+W']);
    chord('ControlLeft', 'AltLeft', 'Delete');
    assert.equal(desktop.latest, 'Ctrl+Alt+Delete');
    assert.deepEqual(Object.keys(GLYPHS).sort(), [...ASCII]);
  });

  test('a relative mouse stays on the screen, and its buttons and wheel are named', () => {
    const { desktop, input } = standIn();
    input({ kind: 'move', x: -9000, y: 9000 });
    input({ kind: 'move', x: 160, y: -90 });
    input({ kind: 'button', code: 1, down: true });
    assert.deepEqual(
      [desktop.pointer, desktop.pressed, desktop.latest],
      [{ x: 0.25, y: 0.75 }, true, 'Right button'],
    );
    input({ kind: 'release' });
    input({ kind: 'wheel', x: 0, y: 1 });
    assert.deepEqual([desktop.pressed, desktop.latest], [false, 'Scroll down']);
  });

  test('lines break after spaces and inside long words, and lose nothing', () => {
    const style = { size: 20, colour: '' };
    const text = `one two three ${'w'.repeat(30)} four`;
    const lines = wrap(text, 100, style);
    assert.deepEqual([lines[0], lines.join('')], ['one two ', text]);
    assert.ok(lines.every((line) => widthOf(line.trimEnd(), style) <= 100));
  });

  test('it greets a listener, falls silent, and chimes for a click', async () => {
    const host = standIn();
    const packets = await host.listen();
    const sounds = async (seconds) => {
      await host.time.run(seconds);
      return packets.splice(0).some(({ data }) => data.some(Boolean));
    };
    assert.deepEqual([await sounds(2.5), await sounds(1)], [true, false]);
    host.input({ kind: 'button', code: 0, down: true });
    assert.equal(await sounds(0.05), true);
  });
});
