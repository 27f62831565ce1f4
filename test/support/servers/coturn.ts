import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { join } from 'node:path';
import { METHOD } from '../../../transport/stun/message.js';
import { StunSocket } from '../../../transport/stun/stun-socket.js';
import { start } from '../processes.js';
import { afterTest, temporaryFolder, until } from '../suite.js';
import { unpacked } from '../unpacked.js';

async function bound(port) {
  const socket = createSocket('udp4');
  try {
    await once(socket.bind(port, '127.0.0.1'), 'listening');
    return socket;
  } catch {
    return void socket.close();
  }
}

/** Two UDP sockets of loopback on neighbouring ports, since a lone STUN server is also asked on its next port. */
async function neighbours() {
  for (;;) {
    const first = await bound(0);
    const second = await bound(first.address().port + 1);
    if (second) return [first, second];
    first.close();
  }
}

/** The port of a server that never answers, there or on the next. */
export async function silentPort() {
  const sockets = await neighbours();
  afterTest(() => sockets.forEach((socket) => socket.close()));
  return sockets[0].address().port;
}

/** A real coturn on loopback. Like a gateway's, it answers on `port` and the next. */
export async function startCoturn(...args) {
  const command = unpacked('turnserver');
  const sockets = await neighbours();
  const ports = sockets.map((socket) => socket.address().port);
  await Promise.all(sockets.map((socket) => once(socket.close(), 'close')));
  const folder = temporaryFolder();
  const coturn = start(command, [
    ...['-n', '--no-cli', '--no-tcp', '--no-tls', '--no-dtls', '--log-file', 'stdout', '--verbose'],
    ...['--listening-ip', '127.0.0.1', '--relay-ip', '127.0.0.1', '--realm', 'test'],
    ...['--listening-port', ports[0], '--aux-server', `127.0.0.1:${ports[1]}`],
    ...['--pidfile', join(folder, 'pid'), '--db', join(folder, 'users'), ...args],
  ]);
  const answers = (port) =>
    StunSocket.using('127.0.0.1', (socket) =>
      socket.ask({ host: '127.0.0.1', port }, { method: METHOD.binding, attributes: [] }),
    );
  for (const port of ports)
    await until(
      () => `coturn to answer:\n${coturn.stdout}`,
      () => answers(port),
    );
  return Object.assign(coturn, { port: ports[0], address: `127.0.0.1:${ports[0]}` });
}
