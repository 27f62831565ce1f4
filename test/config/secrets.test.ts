import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { parseNatsUrls, parseTarget } from '../../config/net/address.js';
import { CalibrationStore } from '../../config/stores/calibration-store.js';
import { loadSettings, shown } from '../../config/settings/load-settings.js';
import { deviceName, scrub, withoutSecrets } from '../../config/secrets.js';
import { parseSource } from '../../config/settings/specs.js';
import { holds } from '../support/checks.js';
import { describe, temporaryFolder } from '../support/suite.js';

const PLACES = [
  (password) => `rtsp://admin:${password}@camera:554/1`,
  (password) => `rtsp://camera/user=admin&password=${password}&channel=1`,
  (password) => `http://camera/admin/${password}/video.cgi`,
  (password) => `http://camera:81/stream?pwd=${password}`,
  (password) => `rtmp://camera/live/${password}`,
  (password) => `admin:${password}@camera/stream`,
  (password) => `192.168.1.9/cgi?pwd=${password}`,
  (password) => `nats://a:${password}@one:4222,tls://a:${password}@two:4222`,
];
const passwords = fc
  .array(fc.constantFrom('/', ' ', '@', ':', '?', '#', '&', '%', ',', '"', '1', ''), {
    minLength: 1,
    maxLength: 3,
  })
  .map((marks) => `QZ${marks.join('QZ')}QZ`);

describe('secrets', (test) => {
  test('no part of a password shows, wherever it sits and whatever it holds', () =>
    holds(
      fc.property(fc.constantFrom(...PLACES), passwords, (place, password) => {
        const url = place(password);
        const texts = [withoutSecrets(url), scrub(`Lost ${url} again`, [url]), shown('camera', url)];
        for (const key of ['camera', 'nats', 'to', 'listen']) {
          try {
            loadSettings([key], { [key]: url }, { XDG_CONFIG_HOME: '/nowhere' });
          } catch (error) {
            texts.push(error.message);
          }
        }
        if (url.includes('://') && !url.startsWith('nats')) texts.push(deviceName(url));
        assert.doesNotMatch(texts.join(), /QZ/i);
      }),
      1500,
    ));

  test('what holds no password stays as it is', () => {
    for (const value of [
      'nats://broker:4222/studio',
      'file:/a@b/c?.mp4',
      'v4l2:id=Cam@usb',
      'auto',
      '[::1]:50051',
    ])
      assert.equal(withoutSecrets(value), value);
    assert.equal(shown('mode', '1280x720@30'), '1280x720@30');
    assert.equal(withoutSecrets('rtsp://me:a/b c@camera:554/live'), 'rtsp://***@camera:554/***');
    assert.equal(scrub('Join at https://pi:8443/send now'), 'Join at https://pi:8443/send now');
    assert.equal(scrub('Lost rtsp://pi/user=a&password=b now'), 'Lost rtsp://pi/*** now');
  });

  test('a password with a slash or a space reaches its server', () => {
    assert.equal(parseSource('camera', 'rtsp://me:a/b c@cam/s').location, 'rtsp://me:a%2Fb%20c@cam/s');
    assert.equal(parseNatsUrls('me:a/b@broker:1'), 'nats://me:a%2Fb@broker:1');
    assert.deepEqual(parseTarget('tls://me:a/b@broker:1'), {
      nats: 'tls://me:a%2Fb@broker:1',
      relay: 'relay',
    });
  });

  test('calibration that was stored under a URL still belongs to that camera, and to no other', () => {
    const folder = temporaryFolder();
    const label = { source: 'probe', confidence: 'measured', updatedAt: '', detail: '' };
    const stored = ['rtsp://***@nvr/ch1/main', 'http://nvr/a?***', 'rtsp://***@nvr/1', 'v4l2:id=Desk'];
    const pairs = stored.map((camera) => ({
      camera,
      microphone: 'test',
      offsets: { audioUs: 1, videoUs: 0 },
      ...label,
    }));
    writeFileSync(
      join(folder, 'calibration.json'),
      JSON.stringify({ version: 1, modes: {}, pairs, requests: [] }),
    );
    const names = new CalibrationStore(folder, assert.fail).load().pairs.map(({ camera }) => camera);
    const today = ['rtsp://me:pw@nvr/ch1/main', 'http://nvr/a?pw=1', 'rtsp://me:pw@nvr/1', 'v4l2:id=Desk'];
    assert.deepEqual(names, today.map(deviceName));
    assert.deepEqual(names, names.map(deviceName));
    assert.notEqual(deviceName('rtsp://me:pw@nvr/ch2/main'), names[0]);
  });
});
