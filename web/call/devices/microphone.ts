/**
 * Goal: a microphone's sound, with the least and the best-known delay, whether or not the tab shows.
 *
 * Limits: on its way to an AudioWorklet, sound waits in a buffer between the device's clock and the
 * context's, whose depth no page can read. So the worklet serves only where a track cannot be read directly.
 */
import { Observable } from 'rxjs';
import { ChannelMixer } from '../../../media/sound/channel-mixer.js';
import { bytesOf, toInt16 } from '../../../media/sound/pcm.js';
import { pause } from '../../../model/clock.js';
import { pcmDurationUs, SAMPLE_RATE, type Sound } from '../../../model/media.js';
import { SlidingMinimum } from '../../../model/basics/sliding-minimum.js';
import { pageClock, scriptUrl } from '../clock.js';

/** Half a second of packets, for when the page's thread is busy. */
const BUFFERED = 50;
/** Short, since the browser's clock for sound stands still while its device drops some. */
const ORIGIN_PERIOD_US = 1_000_000;
/** The longest believable latency of a microphone. */
const MAX_LATENCY_US = 250_000;

/** Far longer than any sound device takes to start. */
const START_MS = 10_000;

/** Posts about 10 ms at a time. */
const WORKLET = `registerProcessor('tap', class extends AudioWorkletProcessor {
  planes = []; filled = 0; open = true;
  constructor() { super(); this.port.onmessage = () => (this.open = false); }
  process([input]) {
    input.forEach((values, channel) => (this.planes[channel] ??= new Float32Array(512)).set(values, this.filled));
    this.filled += input[0]?.length ?? 0;
    if (this.filled === 512) { this.port.postMessage([this.planes, currentTime]); this.planes = []; this.filled = 0; }
    return this.open;
  }
})`;

/** `timestampUs` is on a clock of the browser's choosing, which a busy page does not disturb. */
type Take = (planes: Float32Array[], rate: number, timestampUs: number) => void;

interface Tap {
  /** What it is known to add to the device's own latency. */
  latencyUs: number;
  start(take: Take, fail: (error: unknown) => void): void;
  close(): Promise<void>;
}

/** To 48 kHz stereo S16LE. At that rate already, samples pass unchanged. */
function packer(): (planes: Float32Array[], rate: number) => Uint8Array {
  let at = 1;
  let last = [0, 0];
  return ([left = new Float32Array(0), right = left], rate) => {
    const step = rate / SAMPLE_RATE;
    const values = new Int16Array(2 * (Math.floor((left.length - at) / step) + 1));
    for (let filled = 0; filled < values.length; at += step) {
      const whole = Math.floor(at);
      for (const [channel, plane] of [left, right].entries()) {
        const before = plane[whole - 1] ?? last[channel]!;
        values[filled++] = toInt16(32_768 * (before + ((plane[whole] ?? before) - before) * (at - whole)));
      }
    }
    at = at - left.length;
    last = [left.at(-1) ?? 0, right.at(-1) ?? 0];
    return bytesOf(values);
  };
}

function directTap(track: MediaStreamTrack): Tap {
  const reader = new MediaStreamTrackProcessor<AudioData>({
    track,
    maxBufferSize: BUFFERED,
  }).readable.getReader();
  async function read(take: Take): Promise<void> {
    for (let sound; (sound = (await reader.read()).value); sound.close()) {
      const planes = Array.from({ length: sound.numberOfChannels }, (_, planeIndex) => {
        const plane = new Float32Array(sound.numberOfFrames);
        sound.copyTo(plane, { planeIndex, format: 'f32-planar' });
        return plane;
      });
      take(planes, sound.sampleRate, sound.timestamp);
    }
  }
  return { latencyUs: 0, start: (take, fail) => void read(take).catch(fail), close: () => reader.cancel() };
}

async function workletTap(track: MediaStreamTrack): Promise<Tap> {
  // At the device's own rate, since some browsers join a microphone to no other.
  const context = new AudioContext({ latencyHint: 'interactive' });
  await context.audioWorklet
    .addModule(scriptUrl(WORKLET))
    .catch((error: Error) => context.close().then(() => Promise.reject(error)));
  // It takes as many channels as come. A browser's own downmix would drop some of them.
  const node = new AudioWorkletNode(context, 'tap', { channelCountMode: 'max' });
  // Its output is silence. A node that leads nowhere is not run.
  node.connect(context.destination);
  // A call on a phone suspends it.
  context.onstatechange = () =>
    context.state !== 'closed' && context.state !== 'running' && void context.resume().catch(() => {});
  // Its promise never settles where no sound can be played, so the context's own time is watched instead.
  context.resume().catch(() => {});
  // Sound that gathered while the context was starting would stay ahead of all later sound.
  for (let waitedMs = 0; context.currentTime < 0.2; waitedMs += 50) {
    if (waitedMs >= START_MS) {
      context.close().catch(() => {});
      throw new Error('its audio does not start, for which it needs a speaker or headphones');
    }
    await pause(pageClock, 50);
  }
  const source = context.createMediaStreamSource(new MediaStream([track]));
  source.connect(node);
  return {
    latencyUs: (context.baseLatency || 0) * 1e6,
    start: (take) =>
      (node.port.onmessage = ({ data: [planes, seconds] }: MessageEvent<[Float32Array[], number]>) =>
        take(planes, context.sampleRate, seconds * 1e6)),
    close() {
      node.port.postMessage('close');
      source.disconnect();
      return context.close();
    },
  };
}

export async function soundOf(
  track: MediaStreamTrack,
): Promise<{ media$: Observable<Sound>; close: () => Promise<void> }> {
  const tap =
    'MediaStreamTrackProcessor' in window && 'AudioData' in window
      ? directTap(track)
      : await workletTap(track);
  const { latency = 0 } = track.getSettings() as { latency?: number };
  const { stats } = track as { stats?: { minimumLatency?: number } };
  const mixer = new ChannelMixer();
  const pack = packer();
  const origins = new SlidingMinimum(ORIGIN_PERIOD_US);
  const media$ = new Observable<Sound>((subscriber) => {
    const take: Take = (planes, rate, timestampUs) => {
      const data = pack(mixer.mix(planes, rate), rate);
      const nowUs = pageClock.nowUs();
      const deliveredUs = timestampUs + origins.add(nowUs - timestampUs, nowUs);
      // The browser's figures run from the first sample of a packet, and so include its length.
      const deviceUs = Math.min(MAX_LATENCY_US, Math.max(latency * 1e6, (stats?.minimumLatency ?? 0) * 1000));
      subscriber.next({
        data,
        capturedUs: deliveredUs - Math.max(pcmDurationUs(data), deviceUs) - tap.latencyUs,
      });
    };
    tap.start(take, (error) => subscriber.error(error));
  });
  return { media$, close: () => tap.close() };
}
