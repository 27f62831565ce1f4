/**
 * Listens to a recording's sound twice: whole, and in the band of the coded tones, where hum and hiss
 * are weak. Samples are counted, and each is timed by the stamps of the packets around it.
 */
import { SoundMeter } from '../../media/sound/sound-meter.js';
import { SAMPLE_RATE } from '../../model/media.js';
import { median } from '../../model/basics/numbers.js';
import { Biquad } from './biquad.js';
import { usualStrength, type Tone } from './pulse.js';
import { ToneDetector } from './tone-detector.js';

const PER_MS = SAMPLE_RATE / 1000;
/** Sound is timed by the median of this many stamps on either side, which removes jitter and keeps a real step. */
const NEIGHBOURS = 4;
const STAMPS_KEPT = 512;
/** A stamp this far ahead of the samples is a gap, of which up to a second is filled with silence. */
const GAP_S = 0.03;
/** A tenth of the pilot's amplitude. */
const QUIET = 1e-3 ** 2;
const QUIET_MS = 10;
const WAVEFORM_POINTS = 2400;
const SHARE_OF_USUAL = 0.25;

export class SoundTrack {
  startS = 0;
  endS = 0;
  samples = 0;
  readonly meter = new SoundMeter();
  /** Breaks in the stamps, and stretches with not even the pilot. */
  readonly gaps: { timeS: number; lengthS: number }[] = [];
  readonly quiet: { timeS: number; lengthS: number }[] = [];
  /** How many packets were each whole number of milliseconds away from the end of the one before. */
  readonly jitterCounts = new Uint32Array(101);
  /** The loudest millisecond in each step. Steps double as the recording grows. */
  readonly waveform = { stepMs: 5, levels: [] as number[] };

  private readonly whole = new ToneDetector((sample) => this.timeOf(sample));
  private readonly band = new ToneDetector((sample) => this.timeOf(sample));
  private readonly filters = [
    new Biquad('high-pass', 550),
    new Biquad('high-pass', 550),
    new Biquad('low-pass', 4500),
  ];
  /** Where recent packets begin, and the time that each gives to sample 0. */
  private stamps: { sample: number; originS: number }[] = [];
  private readonly millisecond = new Float32Array(PER_MS);
  private quietMs = 0;

  add(timeS: number | undefined, samples: Float32Array): void {
    this.meter.add([samples], SAMPLE_RATE);
    if (this.samples === 0) this.startS = this.endS = timeS ?? 0;
    const aheadS = (timeS ?? this.endS) - this.endS;
    this.jitterCounts[Math.min(100, Math.round(Math.abs(aheadS) * 1000))]!++;
    if (aheadS > GAP_S) {
      this.gaps.push({ timeS: this.endS, lengthS: aheadS });
      this.take(new Float32Array(Math.round(Math.min(1, aheadS) * SAMPLE_RATE)));
    }
    if (this.stamps.length >= 2 * STAMPS_KEPT) this.stamps = this.stamps.slice(-STAMPS_KEPT);
    this.stamps.push({ sample: this.samples, originS: this.endS + aheadS - this.samples / SAMPLE_RATE });
    this.take(samples);
    this.endS += aheadS + samples.length / SAMPLE_RATE;
  }

  /** The pulses, from whichever way of listening heard them more clearly. Call it once, at the end. */
  finish(): Tone[] {
    const [whole = [], band = []] = [this.whole, this.band].map((detector) => {
      detector.finish();
      const enough = SHARE_OF_USUAL * usualStrength(detector.tones);
      return detector.tones.filter(({ strength, code }) => strength >= (code ? enough / 8 : enough));
    });
    const quality = (tones: Tone[]) => median(tones.map((tone) => tone.quality));
    const coded = (tones: Tone[]) => tones.filter(({ code }) => code).length;
    return quality(whole) >= quality(band) && coded(whole) >= coded(band) - 1 ? whole : band;
  }

  private timeOf(sample: number): number {
    const at = Math.max(
      0,
      this.stamps.findLastIndex((stamp) => stamp.sample <= sample),
    );
    const around = this.stamps.slice(Math.max(0, at - NEIGHBOURS), at + NEIGHBOURS + 1);
    return median(around.map(({ originS }) => originS)) + sample / SAMPLE_RATE;
  }

  private take(samples: Float32Array): void {
    const { millisecond } = this;
    let filled = this.samples % PER_MS;
    for (let at = 0; at < samples.length; at++) {
      // A sample that is not a number counts as 0, since it would spoil every sum after it.
      millisecond[filled] = Math.abs(samples[at]!) < 16 ? samples[at]! : 0;
      if (++filled < PER_MS) continue;
      filled = 0;
      this.note(this.whole.add(millisecond), (this.samples + at + 1) / PER_MS - 1);
      for (const filter of this.filters) filter.apply(millisecond);
      this.band.add(millisecond);
    }
    this.samples += samples.length;
  }

  private note(energy: number, ms: number): void {
    if (energy >= QUIET && this.quietMs >= QUIET_MS) {
      this.quiet.push({ timeS: this.timeOf((ms - this.quietMs) * PER_MS), lengthS: this.quietMs / 1000 });
    }
    this.quietMs = energy < QUIET ? this.quietMs + 1 : 0;

    const { waveform } = this;
    if (ms === WAVEFORM_POINTS * waveform.stepMs) {
      const { levels } = waveform;
      waveform.levels = levels
        .slice(WAVEFORM_POINTS / 2)
        .map((_, at) => Math.max(levels[2 * at]!, levels[2 * at + 1]!));
      waveform.stepMs *= 2;
    }
    const point = Math.floor(ms / waveform.stepMs);
    waveform.levels[point] = Math.max(waveform.levels[point] ?? 0, Math.sqrt(energy));
  }
}
