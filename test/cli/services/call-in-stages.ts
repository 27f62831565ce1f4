import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bareClient, startBroker } from '../../support/servers/nats-server.js';
import { cameraJpeg, withVendorSegment } from '../../support/media/pictures.js';
import { PipeRig } from '../../support/media/pipes.js';
import { startStages } from '../../support/stages.js';
import { temporaryFolder } from '../../support/suite.js';

/** A call through seven processes, whose frames are larger than the broker's payload limit. */
export async function callInStages() {
  const config = join(temporaryFolder(), 'nats.conf');
  writeFileSync(config, 'max_payload: 16384');
  const broker = await startBroker(-1, '-c', config);
  const rig = await PipeRig.create();
  const jpeg = withVendorSegment(await cameraJpeg(320, 180), Buffer.alloc(50_000, 7));
  const stages = await startStages(broker, [...rig.relayArgs, ...rig.senderArgs, '--mode', '320x180@30']);
  await rig.feed([jpeg]);
  await rig.flows();
  return { broker, rig, jpeg, stages, nats: await bareClient(broker) };
}
