import assert from 'node:assert/strict';
import { figuresOut, hostInWords, linkInWords } from '../../../web/call/ui/status-text.js';
import { describe } from '../../support/suite.js';

const RECEIVED = { fps: 30, sound: true, delay_ms: 81.6, skew_ms: -12.2, loss_percent: 1.25 };
const FLOWING = {
  health: 'flowing',
  connected: true,
  host_watching: true,
  host_listening: true,
  round_trip_ms: 20,
  path: 'udp',
  gain: 1,
  received: RECEIVED,
};

const factsOf = (status = {}, devices = {}) => ({
  status: { ...FLOWING, ...status },
  devices: { camera: 'on', microphone: 'on', ...devices },
  overUdp: { width: 1280, height: 720, fps: 30, reduced: false },
});

describe("the call page's words for its status", (test) => {
  test('the host is said to see or hear only what the relay plays to a device that is in use', () => {
    const neither = 'The host cannot see or hear you.';
    for (const [status, devices, words] of [
      [{}, {}, 'The host sees and hears you.'],
      [{ received: null }, {}, 'The host may not see or hear you.'],
      [{ received: { ...RECEIVED, fps: 0, sound: false } }, {}, neither],
      [{}, { camera: 'failed', microphone: 'failed' }, neither],
      [{}, { microphone: 'off' }, 'The host sees you. You are muted.'],
      [{ gain: 0 }, {}, 'The host sees you. It gets no sound.'],
      [{ host_listening: false }, {}, 'The host sees you. Its microphone is not in use.'],
      [{ host_watching: false }, {}, 'The host hears you. Its camera is not in use.'],
      [
        { host_watching: false, host_listening: false },
        {},
        'No app on the host is using your camera or microphone.',
      ],
    ])
      assert.equal(hostInWords(factsOf(status, devices)), words);
  });

  test('a call that suffers names the end that is short of CPU', () => {
    const detailOf = (ends) => linkInWords(factsOf({ health: 'dropping', short_of_cpu: ends }))[2];
    assert.match(detailOf(['client']), /^This computer is short of CPU\./);
    assert.match(detailOf(['relay']), /^The relay is short of CPU/);
    assert.match(detailOf(['client', 'relay']), /and so is the relay/);
    assert.doesNotMatch(detailOf([]), /CPU/);
  });

  test('a call that sends nothing is not called delayed', () => {
    const off = { camera: 'off', microphone: 'off' };
    const words = [{}, off].map((devices) => linkInWords(factsOf({ health: 'lagging' }, devices))[1]);
    assert.deepEqual(words, ['Delayed', 'Connected']);
  });

  test("the last health that was heard does not outlast the relay's reports", () => {
    assert.equal(linkInWords(factsOf())[1], 'Good connection');
    assert.equal(linkInWords(factsOf({ received: null }))[1], 'No answer');
    assert.deepEqual(Object.values(figuresOut(factsOf({ received: null }))), [
      'UDP, direct',
      ...Array(6).fill('Not known'),
    ]);
  });

  test("the figures are the relay's, and not what the browser means to send", () => {
    assert.deepEqual(figuresOut(factsOf({ received: { ...RECEIVED, fps: 14 } })), {
      Path: 'UDP, direct',
      'Round trip': '20 ms',
      Delay: '82 ms',
      Loss: '1.3% of packets',
      'Lip sync': 'Sound 12 ms early',
      Picture: '1280×720, 14 fps',
      Sound: 'Arriving',
    });
  });
});
