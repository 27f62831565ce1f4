import { delayedHost, QUICK_STIMULUS } from '../../support/host/delayed-host.js';
import { runInProcess } from '../../support/in-process.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { startRelay } from '../../support/processes.js';
import { temporaryFolder, until } from '../../support/suite.js';

export async function calibrationLab(delaysMs = {}, prepare = () => {}) {
  const broker = await startBroker();
  const host = await delayedHost(delaysMs);
  const state = temporaryFolder();
  const nats = await bareClient(broker);
  const onNats = ['--nats', broker.url];
  prepare(state);
  const restart = async () => {
    const relay = await startRelay([...host.relayArgs, ...onNats, '--state-dir', state]);
    await until('the relay', () => nats.ask('relay', 'status'));
    return relay;
  };
  const ctl = (...args) => runInProcess(['ctl', ...onNats, ...args]);
  return {
    relay: await restart(),
    restart,
    nats,
    ctl,
    state,
    host,
    probeArgs: [...onNats, ...host.hostArgs, ...QUICK_STIMULUS],
  };
}
