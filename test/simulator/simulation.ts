import { Client } from '../../actors/client/client.js';
import { DirectProbe } from '../../actors/probes/direct-probe.js';
import { Relay } from '../../actors/relay/relay.js';
import { serveOn } from '../../actors/runtime/service.js';
import { UDP } from '../../model/paths/datagrams.js';
import { FarcamError } from '../../model/errors.js';
import { PROTOCOL_VERSION } from '../../model/link.js';
import { LocalBus } from '../../transport/local-bus.js';
import { Judge } from '../support/media/judge.js';
import { numbered, numberOf } from '../support/media/signal.js';
import { Codecs } from './codecs.js';
import { Datagrams } from './datagrams.js';
import { Camera, flatJpeg, Microphone, Screen, Speaker } from './devices.js';
import { Network } from './network.js';
import { UsbScreen, UsbSpeaker } from './usb-host.js';
import { seeded, VirtualTime } from './virtual-time.js';

export const peer = (name) => ({
  name,
  version: `${name}-version`,
  revision: `${name}-revision`,
  protocolVersion: PROTOCOL_VERSION,
  capabilities: [],
});

export const converter = {
  toJpeg: async ({ data }, size) => numbered(flatJpeg(size), numberOf(data)),
  close() {},
};

/** The real client and relay, with simulated time, devices and network. The same seed gives the same run. */
export class Simulation {
  time = new VirtualTime();
  judge = new Judge();
  /** Every transition of both ends, and every line logged. */
  transitions = [];
  logs = [];
  clients = 0;
  codecs = new Codecs(this.time);

  /** `ppm` holds the error of the `microphone`, `client`, `relay` and `output` clocks. */
  constructor({
    seed = 1,
    ppm = {},
    mode = { width: 64, height: 48, fps: 30 },
    offsets = {},
    usb = false,
    blindHeal = false,
    decodable = ['h264', 'opus'],
    udp = false,
  } = {}) {
    const { time, judge } = this;
    Object.assign(this, { ppm, mode, offsets, blindHeal, decodable, udp, random: seeded(seed) });
    this.datagrams = new Datagrams(time, this.random);
    this.network = new Network(time, this.random, this.datagrams);
    this.clientClock = time.clock({ ppm: ppm.client, originUs: 5e9, random: this.random });
    this.camera = new Camera(time, () => this.clientClock, judge, mode);
    this.microphone = new Microphone(time, () => this.clientClock, judge, ppm.microphone ?? 0);
    this.screen = usb ? new UsbScreen(time, judge, mode) : new Screen(time, judge);
    this.speaker = usb ? new UsbSpeaker(time, judge, ppm.output ?? 0) : new Speaker(time, judge, ppm.output);
    this.startRelay();
  }

  /** A call that has been running for three seconds. */
  static async call(options = {}, prepare = () => {}) {
    const simulation = new Simulation(options);
    prepare(simulation);
    simulation.client = simulation.startClient(options.client);
    await simulation.run(3);
    return simulation;
  }

  startRelay(more = {}) {
    const clock = this.time.clock({
      ppm: this.ppm.relay,
      originUs: this.random() * 1e11,
      random: this.random,
    });
    this.relayClock = clock;
    const relay = (this.relay = new Relay(this.surroundings(clock), {
      self: {
        ...peer('relay'),
        capabilities: [...this.decodable, ...(this.udp ? [UDP] : [])],
      },
      answerOffer: this.datagrams.answerer(clock),
      Probe: DirectProbe,
      decoders: this.codecs.decoders,
      encoders: this.codecs.hostEncoders,
      mode: this.mode,
      offsets: { audioUs: 0, videoUs: 0, ...this.offsets },
      calibration: { load: () => this.stored, save: async (stored) => void (this.stored = stored) },
      blindHeal: this.blindHeal,
      video: this.screen,
      audio: this.speaker,
      converter,
      replug: this.screen.demand$ && (() => this.replug()),
      ...more,
    }));
    this.bus = new LocalBus();
    this.serving = serveOn(this.bus, relay, clock);
    this.watch(relay);
    this.network.accept = (link) => relay.accept(link);
  }

  replugs = 0;
  replug = () => new Promise((done) => this.time.at(this.time.nowUs + 600_000, () => done(this.replugs++)));

  killRelay() {
    this.network.accept = undefined;
    this.network.cut();
    this.serving.unsubscribe();
    void this.relay.close();
  }

  /** Commands the relay, and throws a refusal. */
  ask = async (command, body = {}) => {
    const reply = await this.bus.request('relay', command, body);
    if (!reply.ok) throw new FarcamError(reply.error);
    return reply;
  };

  /** `client.outcome` becomes the error that ended it, if one does. */
  startClient({
    choice = {},
    name = 'client',
    strict = false,
    takeOver = false,
    codec = 'mjpeg',
    ...rest
  } = {}) {
    const client = new Client(this.surroundings(this.clientClock), {
      self: peer(name),
      clientId: `client-${++this.clients}`,
      choice: { camera: 'camera', microphone: 'microphone', quality: 'auto', gain: 1, ...choice },
      sources: {
        check: async () => {},
        openCamera: (spec, request) => this.camera.open(spec, request),
        openMicrophone: (spec) => this.microphone.open(spec),
      },
      dial: this.network.dial,
      udp: this.udp ? this.datagrams.dialer(this.clientClock) : undefined,
      converter,
      compression: codec === 'mjpeg' ? undefined : this.codecs.compression(codec === 'auto'),
      strict,
      takeOver,
      ...rest,
    });
    client.finished.catch((error) => {
      client.outcome = error;
      void client.close();
    });
    this.watch(client);
    return client;
  }

  /** Runs on, and returns the judge's figures for that stretch. */
  async run(seconds) {
    const fromUs = this.time.nowUs;
    await this.time.run(seconds);
    return this.judge.between(fromUs);
  }

  /** The transitions of `stage` into a state whose path matches. */
  entered(stage, pattern) {
    return this.transitions.filter((each) => each.stage === stage && pattern.test(each.state));
  }

  surroundings(clock) {
    return { clock, log: (level, message, topic) => this.logs.push({ level, message, topic }) };
  }

  private watch(service) {
    service.transitions$.subscribe((transition) => this.transitions.push(transition));
  }
}
