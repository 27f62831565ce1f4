import assert from 'node:assert/strict';
import fc from 'fast-check';
import { isDevice } from '../../../../actors/client/capture/remote-sources.js';
import { describe } from '../../../support/suite.js';

describe('the sources that a command may name', (test) => {
  test('are devices, by every usual name, and the built-in ones', () => {
    const both = ['auto', 'none', 'test', 'test:robot', 'C920'];
    for (const text of [...both, '/dev/video2', 'v4l2:/dev/v4l/by-id/usb-a', 'v4l2:HD Webcam: HD'])
      assert.ok(isDevice('camera', text), text);
    for (const text of [...both, 'alsa:default', 'alsa:plughw:1,0', 'alsa:hw:CARD=C920,DEV=0'])
      assert.ok(isDevice('microphone', text), text);
  });

  test('are no file, pipe or URL, even behind the prefix of a device', () => {
    const both = ['file:/a.png', 'FILE:///a.png', 'pipe:/a', 'rtsp://camera.example/1'];
    for (const text of [...both, 'v4l2:/home/a', '/dev/watchdog', 'v4l2:/dev/v4l/by-id/../../../a'])
      assert.ok(!isDevice('camera', text), text);
    for (const text of [
      ...both,
      'alsa:file:/a,raw',
      'alsa:tee:default,a',
      'pcm.file:a',
      'alsa:plug:file',
      'alsa:hw:{a}',
    ])
      assert.ok(!isDevice('microphone', text), text);
  });

  test("never give arguments to ALSA's file plugin", () => {
    const before = fc.constantFrom('', 'plug:', 'hw:', 'default:', 'pcm.', 'dsnoop:"');
    const property = fc.property(before, fc.string(), (prefix, rest) =>
      assert.ok(!isDevice('microphone', `alsa:${prefix}file:${rest}`)),
    );
    fc.assert(property, { seed: 1 });
  });
});
