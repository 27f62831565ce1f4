// What another user of this computer does. Only root can become one.
import { start } from './processes.js';

export const NOBODY = 65534;
export const IS_ROOT = process.getuid() === 0;

/** Runs a script of Node.js as this user. It gets no file, since it could not read ours. */
export const startAs = (uid, script) =>
  start(process.execPath, ['-e', script], { uid, gid: uid, cwd: '/', env: {} });

/** Starts a forwarder of plain TCP to `address`, as this user, and returns its own address. */
export async function forwarderAs(uid, address) {
  const { hostname, port } = new URL(`http://${address}`);
  const forwarder = startAs(
    uid,
    `const net = require('net');
    const server = net.createServer((near) => {
      const far = net.connect(${port}, '${hostname}');
      near.on('error', () => far.destroy()).pipe(far.on('error', () => near.destroy())).pipe(near);
    });
    server.listen(0, '127.0.0.1', () => console.log('port', server.address().port));`,
  );
  return `127.0.0.1:${(await forwarder.prints(/port (\d+)\n/))[1]}`;
}
