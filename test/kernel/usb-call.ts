// A real client and relay on either side of pipes and the gadget, with this kernel as the USB host too.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { Gadget } from '../../gadget/usb/gadget.js';
import { Mosaic } from '../../media/jpeg/mosaic.js';
import { bareClient, startBroker } from '../support/servers/nats-server.js';
import { nowUs, pace, writeFifo } from '../support/media/pipes.js';
import { makeFifos, output, startRelay, startSender } from '../support/processes.js';
import { numbered, numberOf, positionSound } from '../support/media/signal.js';
import { afterTest, until } from '../support/suite.js';
import { grabFrames, positionsIn, record } from './guest.js';

export const SMALL = { width: 640, height: 360, fps: 15 };
export const PLAN = { mode: SMALL, uac: '2', packetBytes: 2048, label: 'Farcam', serial: 'test' };
const HOST_SIDE = '/sys/bus/usb/devices/1-1';

export const loadUsb = (controller = 'dummy_hcd_iso') =>
  output('modprobe', '-a', controller, 'libcomposite', 'uvcvideo', 'snd-usb-audio');

export const hostAttribute = (name) => readFileSync(`${HOST_SIDE}/${name}`, 'utf8').trim();

/** The host's own nodes for the gadget, once its drivers have made them. */
export function hostDevices() {
  const first = (path) => (existsSync(path) ? readdirSync(path).sort()[0] : undefined);
  const video = first(`${HOST_SIDE}:1.0/video4linux`);
  const card = first(`${HOST_SIDE}:1.2/sound`);
  const ready =
    video && card && existsSync(`/dev/snd/pcmC${card.slice(4)}D0c`) && existsSync(`/dev/${video}`);
  return ready ? { camera: `/dev/${video}`, microphone: `hw:${card.slice(4)},0` } : undefined;
}

export async function gadgetUp(plan = {}) {
  await loadUsb();
  const gadget = new Gadget('farcam');
  await gadget.up({ ...PLAN, ...plan }, undefined);
  afterTest(() => gadget.down());
  return gadget;
}

export class UsbCall {
  /** What the client's camera shows, and how many samples its microphone has made. */
  jpeg = new Mosaic(SMALL).toJpeg();
  samples = 0;

  static async start(plan = {}, { relayArgs = [], senderArgs = [], home = undefined } = {}) {
    const call = new UsbCall();
    call.gadget = await gadgetUp(plan);
    const broker = await startBroker();
    const [camera, mic] = await makeFifos('camera', 'mic');
    const onNats = (call.onNats = ['--nats', broker.url]);
    // The guest is too slow to keep 40 ms filled.
    const outputs = ['--video-out', 'uvc', '--audio-out', 'uac', '--audio-latency-ms', 200];
    call.relay = await startRelay([...outputs, '--mode', '640x360@15', ...onNats, ...relayArgs], { home });
    call.sender = startSender(call.relay, [
      '--camera',
      `pipe:${camera}`,
      '--mic',
      `pipe:${mic}`,
      '--codec',
      'mjpeg',
      ...onNats,
      ...senderArgs,
    ]);
    call.nats = await bareClient(broker);
    const [frames, sound] = await Promise.all([writeFifo(camera), writeFifo(mic)]);
    call.pacers = [
      pace(nowUs(), 100_000, (id) => frames.write(numbered(call.jpeg, id))),
      pace(nowUs(), 40_000, () => sound.write(positionSound((call.samples += 1920) - 1920, 1920))),
    ];
    await call.enumerated();
    return call;
  }

  logs = () => `media:\n${this.relay.stderr.slice(-3000)}\n${this.sender.stderr.slice(-1500)}`;
  ask = (command, body) => this.nats.ask('relay', command, body);

  /** Its camera and microphone stop too, since making them takes a fifth of one of the guest's cores. */
  async killSender() {
    await this.sender.stop('SIGKILL');
    for (const stop of this.pacers) stop();
  }

  async enumerated() {
    Object.assign(this, await until(this.logs, hostDevices));
  }

  /** The client's frames as the host captures them, without the slates. */
  frames(count, ...options) {
    return until(this.logs, async () => {
      const all = await grabFrames(this.camera, count + 10, ...options);
      const live = all.filter((frame) => numberOf(frame) !== undefined);
      return live.length >= count && live;
    });
  }

  /** The positions in the client's sound that the host records. */
  async sound(count) {
    const recording = record(this.microphone);
    await until(this.logs, () => positionsIn(recording.read()).length >= count);
    await recording.stop();
    return positionsIn(recording.read());
  }
}
