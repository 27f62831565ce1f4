// `isConfigSupported` says only that an encoder exists. These try whether it can carry a call.
import { pause, type Clock } from '../../../model/clock.js';
import { OPUS_FRAME_US } from '../../../model/codecs.js';
import { BYTES_PER_SAMPLE, usToSamples } from '../../../model/media.js';
import { opusDurationUs } from '../../../model/opus.js';
import { bytesOf } from './chunk-bytes.js';

/** How long each frame in turn is given to come out by itself, beyond a few times what the last flush took. */
const UNFLUSHED = { ms: [50, 150, 300], flushes: 3 };
const TRIAL_MS = 15_000;
const OPUS_FRAMES = 5;

/** `late`: frames came out only when flushed. The encoder holds them back, or else the computer is very busy. */
export type Verdict = 'works' | 'late' | 'fails';

/** It also fails if it throws, as where the browser has no such class, or never ends. */
async function runTrial(clock: Clock, trial: (closing: AbortSignal) => Promise<Verdict>): Promise<Verdict> {
  const ended = new AbortController();
  const hung = pause(clock, TRIAL_MS, ended.signal);
  const verdict = await Promise.race([trial(ended.signal), hung]).catch(() => undefined);
  ended.abort();
  return verdict ?? 'fails';
}

function closeOn(signal: AbortSignal, encoder: VideoEncoder | AudioEncoder): void {
  signal.addEventListener('abort', () => encoder.state !== 'closed' && encoder.close());
}

/** Whether a frame comes out without the next one going in. */
export const tryVideoEncoder = (clock: Clock, config: VideoEncoderConfig): Promise<Verdict> =>
  runTrial(clock, async (closing) => {
    if (!(await VideoEncoder.isConfigSupported(config)).supported) return 'fails';
    let answer = (): void => {};
    let chunks = 0;
    const output = (): void => {
      chunks++;
      answer();
    };
    const encoder = new VideoEncoder({ output, error: () => {} });
    closeOn(closing, encoder);
    encoder.configure(config);
    const { width: codedWidth, height: codedHeight } = config;
    const grey = new Uint8Array(1.5 * codedWidth * codedHeight).fill(128);
    let flushMs = 0;
    for (const [turn, waitMs] of UNFLUSHED.ms.entries()) {
      const answered = new Promise<boolean>((resolve) => (answer = () => resolve(true)));
      const frame = new VideoFrame(grey, { format: 'I420', codedWidth, codedHeight, timestamp: turn * 1e6 });
      encoder.encode(frame);
      frame.close();
      if (await Promise.race([answered, pause(clock, waitMs + UNFLUSHED.flushes * flushMs)])) return 'works';
      const fromUs = clock.nowUs();
      await encoder.flush();
      flushMs = (clock.nowUs() - fromUs) / 1000;
    }
    return chunks > 0 ? 'late' : 'fails';
  });

/** Whether packets come out, and of the length that was asked for, since their stamps are counted from that. */
export const tryOpusEncoder = (clock: Clock, config: AudioEncoderConfig): Promise<Verdict> =>
  runTrial(clock, async (closing) => {
    if (!(await AudioEncoder.isConfigSupported(config)).supported) return 'fails';
    const packets: Uint8Array[] = [];
    const encoder = new AudioEncoder({ output: (chunk) => packets.push(bytesOf(chunk)), error: () => {} });
    closeOn(closing, encoder);
    encoder.configure(config);
    const numberOfFrames = usToSamples(OPUS_FRAMES * OPUS_FRAME_US);
    const data = new Uint8Array(numberOfFrames * BYTES_PER_SAMPLE);
    const { sampleRate, numberOfChannels } = config;
    const sound = new AudioData({
      format: 's16',
      sampleRate,
      numberOfChannels,
      numberOfFrames,
      timestamp: 0,
      data,
    });
    encoder.encode(sound);
    sound.close();
    await encoder.flush();
    return packets[0] && opusDurationUs(packets[0]) === OPUS_FRAME_US ? 'works' : 'fails';
  });
