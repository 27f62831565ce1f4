import { readFileSync } from 'node:fs';
import { startMjpegSender, startWatchedRelay } from '../../support/callers/calls.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { temporaryFolder } from '../../support/suite.js';

export async function recordingCall() {
  const broker = await startBroker();
  const folder = temporaryFolder();
  const relay = await startWatchedRelay(['--nats', broker.url, '--record-dir', folder]);
  startMjpegSender(relay);
  await relay.plays();
  const nats = await bareClient(broker);
  return { relay, folder, ask: (command) => nats.ask('relay', command) };
}

export const sidecarOf = (path) => JSON.parse(readFileSync(path.replace('.mkv', '.timing.json'), 'utf8'));
