import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { GATEWAY } from '../../config/service.js';
import { CADDY, GATEWAY_SERVER, NATS, TURN } from '../../setup/gateway/servers.js';
import { describe } from '../support/suite.js';

const SERVERS = [NATS, TURN, CADDY, GATEWAY_SERVER];
const fileOf = ({ unit }) => `config/deploy/gateway/${unit.replace(/@.*\./, '@.')}`;

describe("a gateway's units", (test) => {
  test('run as the users whom setup lets read their files', () => {
    for (const server of SERVERS) {
      const unit = readFileSync(fileOf(server), 'utf8');
      assert.ok(unit.includes(`\nUser=${server.user}\n`), server.unit);
      assert.ok(unit.includes(`${GATEWAY.folder}/`), server.unit);
    }
  });

  if (spawnSync('systemd-analyze', ['--version']).status === 0)
    test('hold nothing that systemd objects to', () => {
      const args = ['verify', '--man=no', ...SERVERS.map(fileOf)];
      const { status, stderr } = spawnSync('systemd-analyze', args, { encoding: 'utf8' });
      // It also reports on this computer's own units.
      const ours = stderr.split('\n').filter((line) => line.includes('farcam'));
      assert.deepEqual([status, ours], [0, []]);
    });
});
