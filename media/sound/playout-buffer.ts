/**
 * Holds scheduled sound and renders it in blocks, as the UAC sink's machine directs.
 *
 * Packets whose due times follow on form a run, which plays seamlessly: bit for bit at a speed of 1.
 * A run fades in, and its last value decays after it, so that no gap clicks. After compressed sound,
 * which comes over links that lose some, the voice is carried on for a moment instead.
 */
import { BYTES_PER_SAMPLE, CHANNELS, samplesToUs, usToSamples } from '../../model/media.js';
import type { Handoff, Scheduled } from '../../model/media.js';
import { conceal } from './concealment.js';
import { interpolate, TAPS, TAPS_BEHIND } from './interpolate.js';
import { bytesOf, toInt16, valuesOf } from './pcm.js';

/** Samples, 5.5 s: the longest delay with the widest pair of calibration offsets. */
const CAPACITY = 1 << 18;
const MASK = CAPACITY - 1;
const MAX_PACKETS = 8192;
/** A packet further than this from the end of the one before starts a new run. */
const BREAK_US = 8000;
const FADE_SAMPLES = 96;

export type Block = Omit<Handoff, 'atUs'>;
export type SoundDrop = 'late' | 'superseded' | 'queue-full' | 'withdrawn';

/** `start` and `end` count samples from the first ever pushed. */
interface Stretch {
  start: number;
  end: number;
  dueUs: number;
  capturedUs: number;
  startsRun: boolean;
}

export class PlayoutBuffer {
  private readonly ring = new Int16Array(CAPACITY * CHANNELS);
  /** The length of the next block. It may be set to less than the first. */
  blockSamples: number;
  private readonly zeros: Uint8Array;
  /** The samples that one resampled block reads, laid out straight. */
  private readonly window: Float64Array;
  private stretches: Stretch[] = [];
  private end = 0;
  private endDueUs = -Infinity;
  private position = 0;
  private playing = false;
  private fadedIn = 0;
  private readonly last = [0, 0];
  /** What is still to be added to the output, after a run has ended. */
  private tail: Int16Array = new Int16Array(0);
  private conceals = false;

  constructor(
    blockSamples: number,
    private readonly onDrop: (reason: SoundDrop, packets: number) => void,
  ) {
    this.window = new Float64Array(2 * (blockSamples + TAPS) * CHANNELS);
    this.zeros = new Uint8Array(blockSamples * BYTES_PER_SAMPLE);
    this.blockSamples = blockSamples;
  }

  /** When the next sample is due; undefined when there is none. */
  get dueUs(): number | undefined {
    const [first] = this.stretches;
    return first && first.dueUs + samplesToUs(this.position - first.start);
  }

  /** Whether the next sample follows on from the last one played. */
  get continuous(): boolean {
    return this.playing && this.stretches[0]?.startsRun === false;
  }

  /** How long a block could be and still be all sound, at any speed. */
  get readySamples(): number {
    return this.continuous ? Math.max(0, Math.floor(0.99 * (this.runEnd - this.position)) - TAPS / 2) : 0;
  }

  /** `data` is PCM, and `codec` what it came as. */
  push({ data, dueUs, capturedUs, codec }: Scheduled): void {
    this.conceals = codec !== undefined;
    const values = valuesOf(data);
    const samples = values.length / CHANNELS;
    const startsRun = Math.abs(dueUs - this.endDueUs) > BREAK_US;
    if (startsRun) this.cutFrom(dueUs);
    while (this.stretches.length >= MAX_PACKETS || this.end + samples + TAPS - this.position > CAPACITY) {
      if (!this.stretches[0]) return this.onDrop('queue-full', 1);
      this.stop();
      this.advance(this.stretches[0].end);
      this.onDrop('queue-full', 1);
    }
    const at = (this.end & MASK) * CHANNELS;
    this.ring.set(values.subarray(0, this.ring.length - at), at);
    this.ring.set(values.subarray(this.ring.length - at));
    this.stretches.push({ start: this.end, end: (this.end += samples), dueUs, capturedUs, startsRun });
    this.endDueUs = dueUs + samplesToUs(samples);
  }

  flush(): void {
    this.onDrop('withdrawn', this.stretches.length);
    this.conceals = false;
    this.stop();
    this.advance(this.end);
    this.endDueUs = -Infinity;
  }

  silence(): Block {
    this.stop();
    if (this.tail.length > 0) return this.render(this.blockSamples, 1);
    return { data: this.zeros.subarray(0, this.blockSamples * BYTES_PER_SAMPLE) };
  }

  /** Begins a run: `skipUs` into the queued sound, or that far into the block if it is negative. */
  start(skipUs: number): Block {
    this.stop();
    const blockUs = (this.dueUs ?? 0) + skipUs;
    for (let first = this.stretches[0]; first; first = this.stretches[0]) {
      const wanted = first.start + Math.round(usToSamples(blockUs - first.dueUs));
      if (wanted <= this.position) break;
      this.onDrop('late', 1);
      this.advance(Math.min(wanted, first.end));
    }
    const [first] = this.stretches;
    const wait = Math.max(0, Math.round(usToSamples((this.dueUs ?? Infinity) - blockUs)));
    if (!first || wait >= this.blockSamples) return this.silence();
    first.startsRun = false;
    this.position = Math.floor(this.position);
    this.playing = true;
    this.fadedIn = 0;
    this.endTailAt(wait);
    return this.render(wait, 1);
  }

  play(speed: number): Block {
    // Glide onto a whole sample, since from there on samples can pass unchanged.
    const glide = speed === 1 ? (Math.round(this.position) - this.position) / this.blockSamples : 0;
    const block = this.render(0, speed + glide);
    if (speed === 1) this.advance(Math.round(this.position));
    return block;
  }

  /** After the delay is cut, what was due from `dueUs` on gives way, as its frames do. */
  private cutFrom(dueUs: number): void {
    for (let last = this.stretches.at(-1); last; last = this.stretches.at(-1)) {
      const end = last.start + Math.floor(usToSamples(dueUs - last.dueUs));
      if (end >= last.end) return;
      this.onDrop('superseded', 1);
      if (end > Math.max(last.start, this.position)) {
        this.end = last.end = end;
        return;
      }
      this.stretches.pop();
      this.end = last.start;
      this.position = Math.min(this.position, this.end);
    }
  }

  private advance(position: number): void {
    this.position = Math.min(position, this.end);
    while (this.stretches[0] && this.stretches[0].end <= this.position) this.stretches.shift();
  }

  private stop(): void {
    if (!this.playing) return;
    this.playing = false;
    const end = Math.round(this.position);
    this.tail = this.conceals
      ? conceal((age, channel) => this.ring[((end - age) & MASK) * CHANNELS + channel]!)
      : Int16Array.from(
          { length: FADE_SAMPLES * CHANNELS },
          (_, at) => this.last[at % 2]! * (1 - ((at >> 1) + 1) / FADE_SAMPLES),
        );
  }

  /** Fades concealment out while the next run fades in. */
  private endTailAt(sample: number): void {
    if (this.tail.length <= FADE_SAMPLES * CHANNELS) return;
    const tail = (this.tail = this.tail.subarray(0, (sample + FADE_SAMPLES) * CHANNELS));
    for (let at = sample * CHANNELS; at < tail.length; at++)
      tail[at]! *= 1 - ((at >> 1) + 1 - sample) / FADE_SAMPLES;
  }

  private get runEnd(): number {
    return this.stretches.find((stretch) => stretch.startsRun)?.start ?? this.end;
  }

  /** Renders a block whose first `wait` samples are silent. */
  private render(wait: number, speed: number): Block {
    const values = new Int16Array(this.blockSamples * CHANNELS);
    const first = this.playing ? this.stretches[0] : undefined;
    const intoUs = samplesToUs(this.position - (first?.start ?? 0) - wait);
    const live = first && { capturedUs: first.capturedUs + intoUs, dueUs: first.dueUs + intoUs };
    const count = first ? this.read(values.subarray(wait * CHANNELS), speed) : 0;
    for (let at = wait; at < wait + count && this.fadedIn < FADE_SAMPLES; at++) {
      const gain = ++this.fadedIn / FADE_SAMPLES;
      values[2 * at]! *= gain;
      values[2 * at + 1]! *= gain;
    }
    this.addTail(values, 0, count > 0 ? wait + count : this.blockSamples);
    if (count > 0) {
      this.last[0] = values[2 * (wait + count) - 2]!;
      this.last[1] = values[2 * (wait + count) - 1]!;
    }
    if (first && wait + count < this.blockSamples) {
      this.stop();
      this.addTail(values, wait + count, this.blockSamples);
    }
    return { data: bytesOf(values), live };
  }

  private addTail(values: Int16Array, from: number, to: number): void {
    const { tail } = this;
    const count = Math.min(tail.length, (to - from) * CHANNELS);
    if (count === 0) return;
    for (let at = 0; at < count; at++)
      values[from * CHANNELS + at] = toInt16(values[from * CHANNELS + at]! + tail[at]!);
    this.tail = tail.subarray(count);
  }

  /** Fills `into` as far as the run goes, and returns how many samples that was. */
  private read(into: Int16Array, speed: number): number {
    const { ring, position, runEnd } = this;
    const count = Math.max(0, Math.min(into.length / CHANNELS, Math.ceil((runEnd - position) / speed)));
    if (speed === 1 && Number.isInteger(position)) {
      const at = (position & MASK) * CHANNELS;
      const head = ring.subarray(at, at + count * CHANNELS);
      into.set(head);
      if (head.length < count * CHANNELS)
        into.set(ring.subarray(0, count * CHANNELS - head.length), head.length);
    } else {
      const first = Math.floor(position) - TAPS_BEHIND;
      const { window } = this;
      for (
        let index = 0, origin = first & MASK, last = runEnd - 1 - first;
        index < count * speed + TAPS + 1;
        index++
      ) {
        const at = ((origin + Math.min(index, last)) & MASK) * CHANNELS;
        window[2 * index] = ring[at]!;
        window[2 * index + 1] = ring[at + 1]!;
      }
      interpolate(window, position % 1, speed, into.subarray(0, count * CHANNELS));
    }
    this.advance(Math.min(runEnd, position + count * speed));
    return count;
  }
}
