import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describe, temporaryFolder, until } from '../support/suite.js';
import { unpacked } from '../support/unpacked.js';
import { startNetwork } from './lab/network.js';
import { COMPRESSED, startSmallCall } from './small-call.js';

const MEDIA_PORT = 40_000;
const TURN_PORT = 3478;

/** Lets UDP cross the link only on this port of the host. Returns the way to count the packets that it stopped. */
async function allowOnly(host, port) {
  await host.shell(
    'nft add table ip wall',
    'nft add chain ip wall in "{ type filter hook input priority 0; }"',
    'nft add chain ip wall out "{ type filter hook output priority 0; }"',
    `nft add rule ip wall in iif wan udp dport != ${port} counter drop`,
    `nft add rule ip wall out oif wan udp sport != ${port} counter drop`,
  );
  return async () => {
    const counters = (await host.shell('nft list table ip wall')).matchAll(/packets (\d+)/g);
    return [...counters].reduce((sum, [, packets]) => sum + Number(packets), 0);
  };
}

async function startTurnServer(host) {
  const folder = temporaryFolder();
  host.run(unpacked('turnserver'), [
    ...['-n', '--no-cli', '--no-tcp', '--no-tls', '--no-dtls', '--log-file', 'stdout'],
    ...['--listening-ip', host.address, '--listening-port', TURN_PORT, '--relay-ip', host.address],
    ...['--lt-cred-mech', '--realm', 'lab', '--user', 'laptop:word'],
    ...['--pidfile', join(folder, 'pid'), '--db', join(folder, 'users')],
  ]);
  await until('coturn to listen', async () => (await host.shell('ss -Huln')).includes(`:${TURN_PORT} `));
  return `turn:laptop:word@${host.address}:${TURN_PORT}`;
}

describe('a firewall before the relay', (test) => {
  test('--udp-port is the only UDP port that the relay uses', async () => {
    const network = await startNetwork('home');
    const stopped = await allowOnly(network.relay, MEDIA_PORT);
    const call = await startSmallCall(network, {
      relayArgs: ['--udp-port', MEDIA_PORT],
      senderArgs: COMPRESSED,
    });
    await call.playsOver('udp');
    const ports = (await network.relay.shell('ss -Huan')).match(/(?<=:)\d+/g);
    assert.deepEqual(ports, [String(MEDIA_PORT)]);
    assert.equal(await stopped(), 0);
  });

  test('where the direct way is blocked, media goes through a TURN server', async () => {
    const network = await startNetwork('home');
    const stopped = await allowOnly(network.relay, TURN_PORT);
    const server = await startTurnServer(network.relay);
    const call = await startSmallCall(network, { senderArgs: [...COMPRESSED, '--ice-server', server] });
    await call.playsOver('udp');
    assert.ok((await stopped()) > 0, 'The direct way was never tried.');
    assert.ok(!call.sender.stderr.includes(':word@'), "The server's password is in the log.");
  });
});
