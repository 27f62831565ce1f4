// A track's sound through an AudioWorklet, which runs on whether or not the tab shows.
import { Observable } from 'rxjs';
import { pcmDurationUs, SAMPLE_RATE, type Sound } from '../../../model/media.js';
import { pageClock, scriptUrl } from './clock.js';

/** Posts 10 ms at a time, as 48 kHz stereo S16LE. At that rate already, samples pass unchanged. */
const WORKLET = `registerProcessor('pcm', class extends AudioWorkletProcessor {
  block = new Int16Array(960); filled = 0; at = 0; last = [0, 0]; open = true;
  constructor() { super(); this.port.onmessage = () => (this.open = false); }
  process([input]) {
    const length = input[0]?.length ?? 0;
    for (; this.at < length; this.at += sampleRate / ${SAMPLE_RATE}) {
      const whole = Math.floor(this.at);
      for (let channel = 0; channel < 2; channel++) {
        const before = input[channel][whole - 1] ?? this.last[channel];
        const value = before + (input[channel][whole] - before) * (this.at - whole);
        this.block[this.filled++] = Math.max(-32768, Math.min(32767, Math.round(value * 32768)));
      }
      if (this.filled === this.block.length) { this.port.postMessage(this.block); this.filled = 0; }
    }
    if (length > 0) { this.at -= length; this.last = input.map((values) => values[length - 1]); }
    return this.open;
  }
})`;

async function tap(track: MediaStreamTrack, options: AudioContextOptions) {
  const context = new AudioContext({ ...options, latencyHint: 'interactive' });
  try {
    const source = context.createMediaStreamSource(new MediaStream([track]));
    await context.audioWorklet.addModule(scriptUrl(WORKLET));
    const node = new AudioWorkletNode(context, 'pcm', { channelCount: 2, channelCountMode: 'explicit' });
    // Its output is silence. A node that leads nowhere is not run.
    source.connect(node).connect(context.destination);
    return { context, source, node };
  } catch (error) {
    void context.close();
    throw error;
  }
}

export async function soundOf(
  track: MediaStreamTrack,
): Promise<{ media$: Observable<Sound>; close: () => Promise<void> }> {
  // Some browsers join a microphone only to a context of its own rate.
  const { context, source, node } = await tap(track, { sampleRate: SAMPLE_RATE }).catch(() => tap(track, {}));
  // A call on a phone suspends it.
  context.onstatechange = () =>
    context.state !== 'closed' && context.state !== 'running' && void context.resume().catch(() => {});
  void context.resume();
  const { latency = 0 } = track.getSettings() as { latency?: number };
  // Before the worklet come the device's buffer, and the one between the device's clock and the context's.
  const latencyUs = (latency + (context.baseLatency || 0)) * 1e6;
  const media$ = new Observable<Sound>((subscriber) => {
    node.port.onmessage = ({ data: values }: MessageEvent<Int16Array>) => {
      const data = new Uint8Array(values.buffer);
      subscriber.next({ data, capturedUs: pageClock.nowUs() - pcmDurationUs(data) - latencyUs });
    };
  });
  const close = (): Promise<void> => {
    node.port.postMessage('close');
    source.disconnect();
    return context.close();
  };
  return { media$, close };
}
