import assert from 'node:assert/strict';
import { parseIceServers } from '../../../config/net/ice-servers.js';
import { loadSettings, shown } from '../../../config/settings/load-settings.js';
import { describe } from '../../support/suite.js';

const load = (iceServer) =>
  loadSettings(['iceServer'], { iceServer }, { XDG_CONFIG_HOME: '/nonexistent' }).iceServer;

describe('STUN and TURN servers', (test) => {
  test('there are none unless they are named', () => assert.equal(load(undefined), undefined));

  test('they are read as people write them', () => {
    assert.deepEqual(parseIceServers('STUN:stun.example, turn://ann:p%2Cw@rd@[::1]:3479?transport=udp,'), [
      { kind: 'stun', host: 'stun.example', port: 3478 },
      { kind: 'turn', host: '::1', port: 3479, username: 'ann', password: 'p,w@rd' },
    ]);
    assert.equal(load(['stun:a.example', 'stun:b.example']).length, 2);
  });

  test('a wrong one is refused with the reason, and never with its password', () => {
    for (const [value, reason] of [
      ['stun.example:3478', /expected stun:HOST:PORT/],
      ['turn:host.example', /expected a login/],
      ['turns:ann:secret@host.example', /TLS to either is not supported/],
      ['turn:ann:secret@host.example?transport=tcp', /over UDP/],
      ['turn:ann:secret@host.example:70000', /expected stun:HOST:PORT/],
      ['turn:ann:secret,more@host.example', /expected stun:HOST:PORT/],
      ['turn:ann:secret%@host.example', /%25/],
      ['turnip:secret@host.example', /expected stun:HOST:PORT/],
    ])
      assert.throws(
        () => load(value),
        ({ message }) => reason.test(message) && !message.includes('secret'),
        value,
      );
  });

  test('a list is shown without its logins', () => {
    assert.equal(shown('iceServer', 'stun:a.example:3478'), 'stun:a.example:3478');
    assert.equal(
      shown('iceServer', 'stun:a.example,turn:ann:secret@b.example,turn:bob:secret@c.example:3479'),
      'stun:a.example,turn:***@b.example,turn:***@c.example:3479',
    );
  });
});
