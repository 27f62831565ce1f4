// The stand-in host's sound: a greeting, a chime for each click, a tick for each key, and otherwise silence.
import { defer, ignoreElements, merge, tap } from 'rxjs';
import type { Clock } from '../../model/clock.js';
import { CHANNELS, SAMPLE_RATE, usToSamples, type Sound } from '../../model/media.js';
import type { Source } from '../../model/ports.js';
import { bytesOf } from '../sound/pcm.js';
import { pacedSound, testSource } from '../sources/test-source.js';
import type { Desktop } from './desktop.js';

/** A pentatonic scale, whose notes go together in any order. */
const SCALE_HERTZ = [523.25, 587.33, 659.26, 783.99, 880, 1046.5];
const CHIME = { amplitude: 5000, seconds: 1.2 };
const TICK = { amplitude: 1500, seconds: 0.04, hertz: 1400 };
/** It waits until a listener's playout has begun. */
const GREETING = [
  { afterUs: 800_000, hertz: 523.25 },
  { afterUs: 950_000, hertz: 659.26 },
  { afterUs: 1_100_000, hertz: 783.99 },
];
/** So many at their loudest still fit in 16 bits. */
const MAX_NOTES = 6;
const ATTACK_SECONDS = 0.004;

interface Note {
  /** The number of its first sample. */
  start: number;
  hertz: number;
  amplitude: number;
  seconds: number;
}

function levelOf({ start, hertz, amplitude, seconds }: Note, sample: number): number {
  const age = (sample - start) / SAMPLE_RATE;
  if (age < 0 || age > seconds) return 0;
  const envelope = Math.min(1, age / ATTACK_SECONDS) * (1 - age / seconds) ** 4;
  return amplitude * envelope * Math.sin(2 * Math.PI * hertz * age);
}

function mix(notes: readonly Note[], first: number, samples: number): Uint8Array {
  const values = new Int16Array(samples * CHANNELS);
  for (const note of notes.filter(({ start, seconds }) => first < start + seconds * SAMPLE_RATE)) {
    for (let at = 0; at < values.length; at++)
      values[at]! += levelOf(note, first + Math.floor(at / CHANNELS));
  }
  return bytesOf(values);
}

export function desktopSound(desktop: Desktop, clock: Clock): Source<Sound> {
  const sound$ = defer(() => {
    const sampleIn = (us: number) => usToSamples(clock.nowUs() + us);
    let notes = GREETING.map(({ afterUs, hertz }) => ({ ...CHIME, hertz, start: sampleIn(afterUs) }));
    const play = (kind: 'key' | 'click'): void => {
      const hertz = SCALE_HERTZ[Math.round(desktop.pointer.x * (SCALE_HERTZ.length - 1))]!;
      const note = kind === 'key' ? TICK : { ...CHIME, hertz };
      notes = [...notes, { ...note, start: sampleIn(0) }].slice(-MAX_NOTES);
    };
    return merge(
      desktop.sounds$.pipe(tap(play), ignoreElements()),
      pacedSound(clock, 0, (first, samples) => mix(notes, first, samples)),
    );
  });
  return testSource(sound$, 'test:desktop');
}
