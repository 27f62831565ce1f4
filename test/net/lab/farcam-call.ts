// Farcam's two ends on the lab's hosts, paired as a user would pair them.
import { once } from 'node:events';
import WebSocket from 'ws';
import { runFarcam, startRelay, startSender } from '../../support/processes.js';
import { afterTest, temporaryFolder } from '../../support/suite.js';
import { inspectorOf } from '../../support/web.js';

export const OBSERVED = ['--http', '127.0.0.1:0', '--log-level', 'debug'];

/**
 * Adds `url`, `status()` and the growing list `transitions` to a running end. One socket serves every question, which
 * disturbs it least.
 */
export async function observe(running, host, name) {
  running.url = await host.expose(await inspectorOf(running));
  const socket = new WebSocket(`${running.url.replace('http', 'ws')}/inspect`);
  afterTest(() => socket.terminate());
  await once(socket, 'open');
  const waiting = new Map();
  let id = 0;
  running.transitions = [];
  socket.on('error', () => {});
  socket.on('close', () =>
    waiting.forEach(({ reject }) => reject(new Error(`It ended:\n${running.stderr}`))),
  );
  socket.on('message', (data) => {
    const message = JSON.parse(data);
    if (message.type === 'inspect') running.transitions.push(message.body);
    if (message.type !== 'reply') return;
    waiting.get(message.id).resolve(message.body);
    waiting.delete(message.id);
  });
  running.status = () =>
    new Promise((resolve, reject) => {
      waiting.set(++id, { resolve, reject });
      socket.send(
        JSON.stringify({ id, name, command: 'status', body: {} }),
        (error) => error && reject(error),
      );
    });
  return running;
}

/** The relay's `home` holds its state, and the credential of a client called `laptop`. */
export async function startLabRelay({ relay: host }, args = [], observed = true) {
  const home = temporaryFolder();
  await runFarcam(['pair', 'laptop'], { home });
  const relay = await startRelay(['--listen', `${host.address}:0`, ...OBSERVED, ...args], {
    home,
    run: host.run,
  });
  relay.home = home;
  return observed ? observe(relay, host, 'relay') : relay;
}

/** Returns at once. `status()` works once `observed` has resolved. */
export function startLabSender({ client: host }, relay, args = []) {
  const sender = startSender(relay, ['--credential', 'laptop.farcam.json', ...OBSERVED, ...args], {
    home: relay.home,
    run: host.run,
  });
  sender.observed = observe(sender, host, 'client');
  return sender;
}
