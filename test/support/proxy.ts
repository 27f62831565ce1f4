import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterTest } from './suite.js';

/** A TCP proxy on loopback that can hold everything back, or reset its connections. */
export async function startProxy(target) {
  const sockets = new Set();
  let stalled = false;
  const forward = (from, to) => {
    sockets.add(from);
    from.on('data', (chunk) => to.write(chunk)).on('error', () => {});
    from.on('close', () => {
      sockets.delete(from);
      to.end();
    });
    if (stalled) from.pause();
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: Number(target.address.split(':')[1]), noDelay: true });
    forward(near, far);
    forward(far, near);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const proxy = {
    address: `127.0.0.1:${server.address().port}`,
    stall(on) {
      stalled = on;
      for (const socket of sockets) socket[on ? 'pause' : 'resume']();
    },
    cut: () => sockets.forEach((socket) => socket.destroy()),
  };
  afterTest(() => {
    proxy.cut();
    server.close();
  });
  return proxy;
}
