// Records what the host's browser gets from its camera and microphone.
import type { VideoMode } from '../../model/media.js';
import { deviceTrouble } from '../common/device-trouble.js';
import { byId } from '../common/dom.js';
import { serveCommands, served, unixUsOf } from './remote-commands.js';

const go = byId<HTMLButtonElement>('go');
const save = byId<HTMLAnchorElement>('save');
const preview = byId<HTMLVideoElement>('preview');
const choices = {
  videoinput: byId<HTMLSelectElement>('videoinput'),
  audioinput: byId<HTMLSelectElement>('audioinput'),
};
const say = (text: string) => (byId('status').textContent = text);
/** A camera that has just opened delivers unevenly at first. */
const SETTLE_MS = 700;

let stream: MediaStream | undefined;
let stop: (() => Promise<void>) | undefined;

async function open(mode?: VideoMode): Promise<MediaStream> {
  const chosen = ({ value }: HTMLSelectElement) => (value ? { deviceId: { exact: value } } : {});
  for (const track of stream?.getTracks() ?? []) track.stop();
  try {
    return (preview.srcObject = stream =
      await navigator.mediaDevices.getUserMedia({
        video: {
          ...chosen(choices.videoinput),
          ...(mode && { width: mode.width, height: mode.height, frameRate: mode.fps }),
        },
        // Each of these would take a steady tone for noise, or delay it.
        audio: {
          ...chosen(choices.audioinput),
          echoCancellation: false,
          noiseSuppression: false,
          autoGainControl: false,
        },
      }));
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
  go.textContent = 'Stop';
  stop = async () => {
    await finish?.();
    go.textContent = 'Record';
    Object.assign(save, { href: URL.createObjectURL(new Blob(chunks)), hidden: false });
    say('Save the recording, and give it to "farcam analyze".');
  };
}

function recordOnCommand(): void {
  go.disabled = true;
  say('Waiting for the probe.');
  const socket: WebSocket = serveCommands(
    { record: (mode: VideoMode) => record((chunk) => socket.send(chunk), mode), stop: () => stop?.() },
    (reason) => {
      void (stop?.() ?? Promise.resolve()).then(() => say(reason));
      go.disabled = false;
    },
  );
}

async function listDevices(): Promise<void> {
  // Devices have names only once one of them has been allowed.
  await open();
  const devices = await navigator.mediaDevices.enumerateDevices();
  for (const [kind, select] of Object.entries(choices)) {
    const fitting = devices.filter((device) => device.kind === kind);
    select.replaceChildren(...fitting.map(({ label, deviceId }) => new Option(label, deviceId)));
    select.selectedIndex = Math.max(
      0,
      fitting.findIndex(({ label }) => /farcam/i.test(label)),
    );
    select.onchange = () => open().catch(complain);
  }
  await open();
  go.disabled = false;
}

const complain = (error: Error) => say(error.message);
go.textContent = served ? 'Ready' : 'Record';
go.onclick = () => (served ? recordOnCommand() : recordByHand().catch(complain));
listDevices().catch(complain);
