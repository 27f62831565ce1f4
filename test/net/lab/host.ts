// One computer of the lab: a network namespace.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { output, start } from '../../support/processes.js';
import { afterTest, temporaryFolder } from '../../support/suite.js';

function saved(text, mode = undefined) {
  const path = join(temporaryFolder(), 'file');
  writeFileSync(path, text, { mode });
  return path;
}

/**
 * The words before a command that knows only these names, and has no name server beyond its own host. The files are
 * mounted in a namespace of that command's own, so nothing else on this computer sees them.
 */
function knowing(names) {
  // Chromium looks up a STUN or TURN server with a dot at the end.
  const lines = Object.entries({ localhost: '127.0.0.1', ...names }).map(
    ([name, at]) => `${at} ${name} ${name}.\n`,
  );
  const script = [
    `mount --no-mtab --bind ${saved(lines.join(''))} /etc/hosts`,
    `mount --no-mtab --bind ${saved('nameserver 127.0.0.1\n')} /etc/resolv.conf`,
    'exec "$@"',
  ];
  return ['unshare', '--mount', '--propagation', 'private', 'sh', '-e', saved(script.join('\n'))];
}

/**
 * The namespace has no name. It is held by a process that ends with this one, however this one ends, so
 * there is never anything to delete. `names` gives the address of each name that its programs can look up.
 */
export async function startHost(address, names = undefined) {
  const holder = start('unshare', ['--net', 'sh', '-c', 'echo ready; exec cat'], { stdio: 'pipe' });
  await holder.prints(/ready/);
  const prefix = ['nsenter', `--net=/proc/${holder.pid}/ns/net`, ...(names ? knowing(names) : [])];
  const run = (command, args, options) => start(prefix[0], [...prefix.slice(1), command, ...args], options);
  return {
    address,
    pid: holder.pid,
    prefix,
    /** As `start`, on this host. */
    run,
    /** Runs shell commands that must succeed, and returns what they printed. */
    shell: (...lines) => output(...prefix, 'sh', '-ec', lines.join('\n')),

    /** The path of a script that runs `program` here, for a library that starts programs itself. */
    wrap: (program) => saved(`#!/bin/sh\nexec ${prefix.join(' ')} ${program} "$@"\n`, 0o755),

    /** Makes a URL on this host reachable from the test's own loopback, without crossing the link. */
    async expose(url) {
      const { protocol, host } = new URL(url);
      const path = join(temporaryFolder(), 'socket');
      const stdio = ['ignore', 'ignore', 'pipe'];
      await run('socat', ['-d', '-d', `UNIX-LISTEN:${path},fork`, `TCP:${host}`], { stdio }).prints(
        /listening on/,
      );
      const server = createServer((outer) => {
        const inner = connect(path);
        const close = () => [outer, inner].forEach((socket) => socket.destroy());
        outer.on('error', close).pipe(inner).on('error', close).pipe(outer);
        afterTest(close);
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      afterTest(() => void server.close());
      return `${protocol}//127.0.0.1:${server.address().port}`;
    },
  };
}
