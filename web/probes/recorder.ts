// Records what the host's browser gets from its camera and microphone.
import { html } from 'lit-html';
import type { VideoMode } from '../../model/media.js';
import { deviceTrouble } from '../common/device-trouble.js';
import { mount } from '../common/mount.js';
import { serveCommands, served, unixUsOf } from './remote-commands.js';

/** A camera that has just opened delivers unevenly at first. */
const SETTLE_MS = 700;

type Kind = 'videoinput' | 'audioinput';

const state = {
  devices: [] as MediaDeviceInfo[],
  chosen: {} as Partial<Record<Kind, string>>,
  stream: null as MediaStream | null,
  action: served ? 'Ready' : 'Record',
  ready: false,
  savedUrl: '',
  status: '',
};
let stop: (() => Promise<void>) | undefined;

function deviceList(kind: Kind, label: string) {
  const choose = ({ target }: { target: HTMLSelectElement }): void => {
    state.chosen[kind] = target.value;
    open().catch(complain);
  };
  const option = ({ deviceId, label }: MediaDeviceInfo) =>
    html`<option value=${deviceId} ?selected=${deviceId === state.chosen[kind]}>${label}</option>`;
  const options = state.devices.filter((device) => device.kind === kind).map(option);
  return html`<label
    >${label}
    <select id=${kind} @change=${choose}>
      ${options}
    </select></label
  >`;
}

const go = () => (served ? recordOnCommand() : recordByHand().catch(complain));
const update = mount(
  state,
  ({ stream, action, ready, savedUrl, status }) =>
    html`<main class="card column narrow">
      <h1>Record the host's view</h1>
      <p class="soft">Choose the camera and microphone that Farcam provides on this computer.</p>
      <video id="preview" autoplay playsinline .muted=${true} .srcObject=${stream}></video>
      ${deviceList('videoinput', 'Camera')} ${deviceList('audioinput', 'Microphone')}
      <div class="row">
        <button id="go" class="primary" ?disabled=${!ready} @click=${go}>${action}</button>
        <a id="save" download="capture.webm" href=${savedUrl} ?hidden=${!savedUrl}>Save the recording</a>
      </div>
      <p id="status" role="status">${status}</p>
    </main>`,
);
const say = (status: string) => update({ status });
const complain = (error: Error) => say(error.message);

async function open(mode?: VideoMode): Promise<MediaStream> {
  const chosen = (kind: Kind) => (state.chosen[kind] ? { deviceId: { exact: state.chosen[kind] } } : {});
  for (const track of state.stream?.getTracks() ?? []) track.stop();
  try {
    const stream = await navigator.mediaDevices.getUserMedia({
      video: {
        ...chosen('videoinput'),
        ...(mode && { width: mode.width, height: mode.height, frameRate: mode.fps }),
      },
      // Each of these would take a steady tone for noise, or delay it.
      audio: {
        ...chosen('audioinput'),
        echoCancellation: false,
        noiseSuppression: false,
        autoGainControl: false,
      },
    });
    update({ stream });
    return stream;
  } catch (error) {
    throw new Error(deviceTrouble('camera or microphone', error));
  }
}

/** Resolves with when time 0 of the recording is. */
async function record(take: (chunk: Blob) => void, mode?: VideoMode) {
  const opened = await open(mode);
  await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
  const mimeType = ['video/webm;codecs=vp8,opus', 'video/mp4'].find((type) =>
    MediaRecorder.isTypeSupported(type),
  );
  const recorder = new MediaRecorder(opened, {
    mimeType,
    videoBitsPerSecond: 4e6,
    audioBitsPerSecond: 128e3,
  });
  const stopped = new Promise((resolve) => (recorder.onstop = resolve));
  recorder.ondataavailable = ({ data }) => take(data);
  stop = async () => {
    stop = undefined;
    recorder.stop();
    await stopped;
    say('The recording is done.');
  };
  const askedMs = performance.now();
  recorder.start(500);
  say('Recording.');
  // The file starts with the first media after this, which was captured within a frame or so of now.
  return { unixUs: unixUsOf(askedMs), uncertaintyUs: 1e6 / (mode?.fps ?? 30) + 20_000 };
}

async function recordByHand(): Promise<void> {
  if (stop) return stop();
  const chunks: Blob[] = [];
  await record((chunk) => chunks.push(chunk));
  const finish = stop as (() => Promise<void>) | undefined;
  update({ action: 'Stop' });
  stop = async () => {
    await finish?.();
    update({ action: 'Record', savedUrl: URL.createObjectURL(new Blob(chunks)) });
    say('Save the recording, and give it to "farcam analyze".');
  };
}

function recordOnCommand(): void {
  update({ ready: false, status: 'Waiting for the probe.' });
  const socket: WebSocket = serveCommands(
    { record: (mode: VideoMode) => record((chunk) => socket.send(chunk), mode), stop: () => stop?.() },
    (reason) => {
      void (stop?.() ?? Promise.resolve()).then(() => say(reason));
      update({ ready: true });
    },
  );
}

async function listDevices(): Promise<void> {
  // Devices have names only once one of them has been allowed.
  await open();
  const devices = await navigator.mediaDevices.enumerateDevices();
  for (const kind of ['videoinput', 'audioinput'] as const) {
    const fitting = devices.filter((device) => device.kind === kind);
    state.chosen[kind] = (fitting.find(({ label }) => /farcam/i.test(label)) ?? fitting[0])?.deviceId;
  }
  update({ devices });
  await open();
  update({ ready: true });
}

listDevices().catch(complain);
