import { bareClient, startBroker } from '../support/servers/nats-server.js';
import { farcam } from '../support/processes.js';
import { until } from '../support/suite.js';

const STAGES = ['epoch-clock', 'uvc-sink', 'uac-sink', 'healer', 'uplink', 'bundler', 'capture'];
const DEVICES = ['--camera', 'test', '--mic', 'test', '--video-out', 'none', '--audio-out', 'none'];

/** A call with a process for each stage. Returns a set that grows with each media subject in use. */
export async function startStagesApart() {
  const broker = await startBroker();
  const nats = await bareClient(broker);
  const subjects = new Set();
  nats.connection.subscribe('farcam.*.media.>', {
    callback: (_, { subject }) => subjects.add(subject.replace(/\.(up|down)\.\w+$/, '.$1.*')),
  });
  await nats.connection.flush();
  for (const stage of STAGES) {
    const args = ['stage', stage, '--nats', broker.url, '--mode', '320x180@15', '--codec', 'mjpeg'];
    await farcam([...args, ...DEVICES]).prints(/Running/);
  }
  await until('media to be played', async () => (await nats.ask('relay', 'status'))?.fps > 0, 60);
  return subjects;
}
