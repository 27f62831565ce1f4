// Decides whether a recording holds Farcam's coded stimulus, anyone's flashes and beeps, or neither.
import { AnalysisError } from './analysis-error.js';
import { brightFlashes, colouredFlashes, flickers } from './signals/flashes.js';
import { MIN_PAIRS, type Pulses, type Span } from './pairing.js';
import type { PictureTrack } from './signals/picture-track.js';
import type { Pulse, Tone } from './signals/pulse.js';
import { rawFacts } from './report.js';
import type { SoundTrack } from './signals/sound-track.js';

/** The same flash, seen by its brightness and by its colour. */
const SAME_S = 0.1;

/** Voices and music touch the codes' pitches too, but not in several tones of one length that outnumber the rest. */
function soundsCoded(tones: readonly Tone[]): boolean {
  const coded = tones.filter(({ code, lengthS }) => code !== undefined && lengthS >= 0.05);
  return new Set(coded.map(({ code }) => code)).size >= MIN_PAIRS && coded.length >= 0.6 * tones.length;
}

/** `picture` must be finished. */
export function recognise(
  picture: PictureTrack,
  sound: SoundTrack,
  window: Span,
  knownCoded: boolean,
): Pulses {
  const { timesS, disordered } = picture;
  if (disordered > timesS.length) {
    throw new AnalysisError(
      'bad-timestamps',
      `The timestamps of ${disordered} frames repeat or run backwards.`,
    );
  }
  const inWindow = <T extends Pulse>(pulses: T[]) =>
    pulses.filter(({ timeS }) => timeS >= window.startS && timeS <= window.endS);
  const heard = inWindow(sound.finish());
  const bright = inWindow(brightFlashes(picture));
  const coded = knownCoded || soundsCoded(heard);
  const tones = coded ? heard.filter(({ code }) => code !== undefined) : heard;
  const coloured = coded ? inWindow(colouredFlashes(picture)) : [];
  // An overexposed screen, or a camera without colour, leaves only the brightness.
  const hued = coloured.length >= Math.min(MIN_PAIRS, bright.length) && coloured.length > 0;
  const flashes = hued ? coloured : bright;

  const facts = rawFacts({ flashes, tones, coded });
  if (flashes.length === 0 && tones.length === 0) {
    throw new AnalysisError(
      'no-stimulus',
      `The recording has no stimulus: no flash in the picture and no tone in the sound${sound.meter.silent ? ', which is silent' : ''}.`,
      facts,
    );
  }
  if (flashes.length === 0) {
    throw new AnalysisError(
      'low-contrast',
      'The picture has no stimulus: its contrast is too low to show any flash.',
      facts,
    );
  }
  if (flickers(flashes, picture)) {
    throw new AnalysisError(
      'flicker',
      'The picture flickers too fast to hold a stimulus of separate flashes.',
      facts,
    );
  }
  if (tones.length === 0) {
    throw new AnalysisError(
      'too-quiet',
      sound.meter.silent
        ? 'The sound has no stimulus: it is silent.'
        : 'The sound has no stimulus: no tone stands out in it, or it is too quiet.',
      facts,
    );
  }
  const within = (startS: number, endS: number) => ({
    startS: Math.max(startS, window.startS),
    endS: Math.min(endS, window.endS),
  });
  return {
    coded,
    flashes,
    colourless: hued
      ? bright.filter(({ timeS }) => !coloured.some((other) => Math.abs(other.timeS - timeS) < SAME_S))
      : [],
    tones,
    picture: within(timesS[0] ?? 0, timesS.at(-1) ?? 0),
    sound: within(sound.startS, sound.endS),
  };
}
