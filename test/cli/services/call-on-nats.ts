import { runInProcess } from '../../support/in-process.js';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { cameraJpeg } from '../../support/media/pictures.js';
import { PipeRig } from '../../support/media/pipes.js';
import { startRelay, startSender } from '../../support/processes.js';
import { until } from '../../support/suite.js';

export async function callOnNats() {
  const broker = await startBroker();
  const rig = await PipeRig.create();
  const nats = await bareClient(broker);
  const states = await nats.collect('farcam.*.state.*');
  const relay = await startRelay([...rig.relayArgs, '--nats', broker.url]);
  const sender = startSender(relay, [...rig.senderArgs, '--nats', broker.url]);
  await rig.feed([await cameraJpeg(320, 180)]);
  await rig.flows();
  await until(
    'both services',
    async () => (await nats.ask('relay', 'status')) && nats.ask('client', 'status'),
  );
  const ctl = (...args) => runInProcess(['ctl', '--nats', broker.url, ...args]);
  return { broker, rig, nats, states, relay, sender, ctl };
}
