import { valuesOf } from '../../../media/sound/pcm.js';
import { CHANNELS, SAMPLE_RATE } from '../../../model/media.js';
import type { AudioOutput, DevicePosition, WriteResult } from '../../../model/ports.js';
import { pageClock } from '../clock.js';
import { FILL_US, SpeakerFill } from './speaker-fill.js';

/** Bluetooth is the slowest output, at about half of this. */
const MAX_LATENCY_S = 0.6;

export interface SpeakerChoice {
  volume: number;
  /** Empty for the system's default. A browser that cannot choose an output ignores it. */
  deviceId?: string | undefined;
}

type Routable = AudioContext & { setSinkId?(deviceId: string): Promise<void> };

/** Seconds from the context's present time to the ear. The output's own stamp is finer than the latency that it reports. */
function latencyOf(context: AudioContext): number {
  const { contextTime = 0, performanceTime = 0 } = context.getOutputTimestamp?.() ?? {};
  const stampedS = context.currentTime - contextTime + (performanceTime - performance.now()) / 1000;
  const plausible = contextTime > 0 && stampedS > 0 && stampedS < MAX_LATENCY_S;
  return plausible ? stampedS : context.baseLatency + (context.outputLatency || 0);
}

/** Plays through the browser's own output, which is what its echo canceller takes as the sound to remove. */
export class PageSpeaker implements AudioOutput {
  readonly blockUs = 10_000;
  readonly usualDelayUs = FILL_US.least;
  private readonly fill = new SpeakerFill();
  private graph: { context: AudioContext; gain: GainNode } | undefined;
  /** The context's sample at which the next block starts. */
  private next = 0;
  private deviceId = '';
  private player: HTMLAudioElement | undefined;

  constructor(private readonly choice: () => SpeakerChoice) {}

  async open(): Promise<void> {
    await this.close();
    const context = new AudioContext({ sampleRate: SAMPLE_RATE, latencyHint: 'interactive' });
    this.graph = { context, gain: new GainNode(context) };
    this.graph.gain.connect(context.destination);
    this.next = 0;
    this.deviceId = '';
  }

  /** Undefined while the browser holds the context still. */
  position(): DevicePosition | undefined {
    const context = this.graph?.context;
    if (context?.state !== 'running') return undefined;
    const earliest = Math.ceil((context.currentTime + context.baseLatency) * SAMPLE_RATE);
    this.fill.note(pageClock.nowUs(), this.next < earliest);
    this.next = Math.max(this.next, earliest);
    const aheadS = this.next / SAMPLE_RATE - context.currentTime;
    return { delayUs: (aheadS + latencyOf(context)) * 1e6, wantedUs: this.fill.us - aheadS * 1e6 };
  }

  write(pcm: Uint8Array): WriteResult {
    if (this.graph?.context.state !== 'running') return 'no-reader';
    const { context, gain } = this.graph;
    const values = valuesOf(pcm);
    const buffer = context.createBuffer(CHANNELS, values.length / CHANNELS, SAMPLE_RATE);
    for (let channel = 0; channel < CHANNELS; channel++) {
      const samples = buffer.getChannelData(channel);
      for (let at = 0; at < samples.length; at++) samples[at] = values[CHANNELS * at + channel]! / 32_768;
    }
    const { volume, deviceId = '' } = this.choice();
    gain.gain.value = volume;
    if (deviceId !== this.deviceId) this.route(context, gain, deviceId);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(gain);
    source.start(this.next / SAMPLE_RATE);
    this.next += buffer.length;
    return 'written';
  }

  async close(): Promise<void> {
    const { graph } = this;
    this.graph = undefined;
    this.player?.pause();
    await graph?.context.close();
  }

  /** Only Chromium lets a context choose its output. Elsewhere a media element does, whose buffer no page can measure. */
  private route(context: Routable, gain: GainNode, deviceId: string): void {
    // A device that cannot be used leaves the sound on the one before, or on the default.
    const ignore = (): void => {};
    this.deviceId = deviceId;
    if (context.setSinkId) return void context.setSinkId(deviceId).catch(ignore);
    this.player?.pause();
    gain.disconnect();
    if (!deviceId) return void gain.connect(context.destination);
    const output = context.createMediaStreamDestination();
    const player = (this.player = Object.assign(new Audio(), { srcObject: output.stream }));
    gain.connect(output);
    void player.setSinkId(deviceId).catch(ignore);
    void player.play().catch(ignore);
  }
}
