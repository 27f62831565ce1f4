import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterTest } from '../suite.js';

function narrowed(socket, bitsPerSecond) {
  const waiting = [];
  let lastMs;
  const drain = () => {
    let bytes = Math.ceil((bitsPerSecond() * (performance.now() - lastMs)) / 8000);
    lastMs = performance.now();
    while (bytes > 0 && waiting.length > 0) {
      const part = waiting[0].subarray(0, bytes);
      socket.write(part);
      bytes -= part.length;
      if ((waiting[0] = waiting[0].subarray(part.length)).length === 0) waiting.shift();
    }
    if (waiting.length > 0 && !socket.destroyed) setTimeout(drain, 2);
  };
  return (chunk) => {
    if (waiting.length === 0 && bitsPerSecond() === Infinity) return socket.write(chunk);
    if (waiting.push(chunk) > 1) return;
    lastMs = performance.now();
    setTimeout(drain, 2);
  };
}

/** A TCP proxy on loopback that can hold everything back, narrow the way to its target, or reset its connections. */
export async function startProxy(target) {
  const sockets = new Set();
  let stalled = false;
  const forward = (from, to, write = (chunk) => to.write(chunk)) => {
    sockets.add(from);
    from.on('data', write).on('error', () => {});
    from.on('close', () => {
      sockets.delete(from);
      to.end();
    });
    if (stalled) from.pause();
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: Number(target.address.split(':')[1]), noDelay: true });
    forward(
      near,
      far,
      narrowed(far, () => proxy.bitsPerSecond),
    );
    forward(far, near);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const proxy = {
    address: `127.0.0.1:${server.address().port}`,
    bitsPerSecond: Infinity,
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
