// Usage: usb-guest FOLDER WARM-UP-SECONDS SECONDS, in the kernel lab. FOLDER holds frame.jpg and the built usb-host.
// A whole relay plays into the gadget. Its caller is in this process, since emulation is too slow for gRPC at this rate.
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { DirectProbe } from '../../../actors/probes/direct-probe.js';
import { startRelay } from '../../../actors/relay/running-relay.js';
import { PROTOCOL_VERSION } from '../../../model/link.js';
import { systemClock as clock } from '../../../model/system-clock.js';
import { localDialer } from '../../../transport/local-link.js';
import { gadgetUp, hostDevices } from '../../kernel/usb-call.js';
import { nowUs, pace } from '../../support/media/pipes.js';
import { numbered, numberOf, positionSound } from '../../support/media/signal.js';
import { output } from '../../support/processes.js';
import { until } from '../../support/suite.js';

const MODE = { width: 1280, height: 720, fps: 30 };
const SAMPLES = 48_000 / MODE.fps;
const [folder, warmUpS, measuredS] = process.argv.slice(2);
const seconds = Number(warmUpS) + Number(measuredS);
const peer = {
  name: 'bench',
  version: '',
  revision: '',
  protocolVersion: PROTOCOL_VERSION,
  capabilities: [],
};

/** Sends each frame with the sound that led up to it, and returns when the first sample was captured. */
function call(relay) {
  const jpeg = readFileSync(`${folder}/frame.jpg`);
  const sound = positionSound(0, 48_000 * (seconds + 5));
  const link = localDialer((accepted) => relay.accept(accepted))();
  const report = {
    mode: 'bundled-webcam-media',
    cameraOn: true,
    microphoneOn: true,
    drops: {},
    stages: {},
    transitions: [],
  };
  link.incoming$.subscribe(
    ({ type, relayUs }) =>
      type === 'ping' && link.send({ type: 'pong', relayUs, clientUs: clock.nowUs(), epoch: 1, report }),
  );
  link.send({ type: 'hello', peer, clientId: 'bench', attempt: 1, takeOver: false });
  const startUs = clock.nowUs();
  const packet = (data, frames) => ({
    data,
    capturedUs: startUs + (frames * 1e6) / MODE.fps,
    enqueuedUs: clock.nowUs(),
  });
  pace(nowUs() + 1e6 / MODE.fps, 1e6 / MODE.fps, (count) => {
    const audio = [packet(sound.subarray(4 * SAMPLES * count, 4 * SAMPLES * (count + 1)), count)];
    const video = packet(numbered(jpeg, count + 1), count + 1);
    // Headroom keeps the guest's stalls from moving the playout delay.
    const bundle = {
      seq: count + 1,
      epoch: 1,
      sentUs: clock.nowUs(),
      quiet: true,
      headroomUs: 100_000,
      video,
      audio,
    };
    link.send({ type: 'bundle', bundle });
  });
  return startUs;
}

const onTheBus = () =>
  ['frames', 'microframes'].map((name) =>
    Number(readFileSync(`/sys/module/dummy_hcd_iso/parameters/video_${name}`)),
  );

await gadgetUp({ mode: MODE });
const { relay } = await startRelay(
  { clock, log: () => {} },
  {
    self: peer,
    Probe: DirectProbe,
    mode: MODE,
    gadget: 'farcam',
    callers: { store: undefined, required: false },
    videoOut: { kind: 'usb' },
    audioOut: { kind: 'usb' },
    // Emulation is too slow to keep the usual 40 ms filled.
    buffering: { bufferUs: 400_000, latencyUs: 200_000 },
    offsets: { audioUs: 0, videoUs: 0 },
    calibration: { load: () => undefined, save: async () => {} },
    recordings: { folder: '/run/recordings', maxPendingSidecars: 1 },
  },
);
const { camera, microphone } = await until('the host to see the gadget', hostDevices);
const startUs = call(relay);
/** For each frame, by its number: when it was due, and when the relay reckons that the host has it whole. */
const planned = {};
relay.streams.videoHandoffs$.subscribe(
  ({ data, atUs, live }) => live && (planned[numberOf(data)] = [live.dueUs, atUs]),
);
const watching = output(`${folder}/usb-host`, camera, microphone, seconds, '/run/sound');
await sleep(1000 * warmUpS);
const before = onTheBus();
const times = await watching;
const [frames, microframes] = onTheBus().map((count, at) => count - before[at]);
writeFileSync(`${process.env.OUT}/sound`, readFileSync('/run/sound'));
writeFileSync(
  `${process.env.OUT}/seen.json`,
  JSON.stringify({ startUs, times, frames, microframes, planned }),
);
process.exit(0);
