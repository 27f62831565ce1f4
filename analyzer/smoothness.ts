// Evidence of stutter between the first event and the last. It informs, and is no part of the verdict.
import { median, percentile, rounded, steps } from '../model/basics/numbers.js';
import type { Span } from './pairing.js';
import type { PictureTrack } from './signals/picture-track.js';
import type { SoundTrack } from './signals/sound-track.js';

/** A frame interval this many times the usual one is a hiccup. */
const HICCUP = 1.75;
const MARKS = 65_536;

/** Null without a watermark. */
function continuity(marks: readonly number[]) {
  const read = marks.filter((mark) => mark >= 0);
  const advances = steps(read).map((step) => (step + MARKS) % MARKS);
  const marked = read.length > marks.length / 2 && advances.some((step) => step > 0);
  const undecodable = marks.length - read.length;
  const skipped = advances.reduce((sum, step) => sum + (step > 1 && step < MARKS / 2 ? step - 1 : 0), 0);
  return {
    duplicate_frames: marked ? advances.filter((step) => step === 0).length : null,
    missing_frames: marked ? Math.max(0, skipped - undecodable) : null,
    undecodable_frames: marked ? undecodable : null,
  };
}

function p95OfCounts(counts: Uint32Array): number {
  let left = 0.95 * counts.reduce((sum, count) => sum + count, 0);
  return counts.findIndex((count) => (left -= count) <= 0);
}

export function smoothnessOf(
  picture: PictureTrack,
  sound: SoundTrack,
  span: Span,
  offsetS: number,
  coded: boolean,
) {
  const inside = (timeS: number) => timeS >= span.startS && timeS <= span.endS;
  const intervalsMs = steps(picture.timesS.filter(inside)).map((intervalS) => 1000 * intervalS);
  const usualMs = median(intervalsMs);
  const heard = ({ timeS }: { timeS: number }) => inside(timeS - offsetS);
  const quietS = sound.quiet.filter(heard).reduce((sum, { lengthS }) => sum + lengthS, 0);
  return {
    video: {
      fps: usualMs > 0 ? rounded(intervalsMs.length / (span.endS - span.startS), 1) : 0,
      jitter_p95_ms: rounded(
        percentile(
          intervalsMs.map((each) => Math.abs(each - usualMs)),
          0.95,
        ) ?? 0,
        1,
      ),
      hiccups: intervalsMs.filter((each) => each > HICCUP * usualMs).length,
      ...continuity(picture.marks.filter((_, frame) => inside(picture.timesS[frame]!))),
    },
    audio: {
      jitter_p95_ms: p95OfCounts(sound.jitterCounts),
      hiccups: sound.gaps.filter(heard).length,
      // Quiet stretches count only in sound that is mostly audible, since other sound had no pilot tone.
      low_rms_windows: coded && quietS < (span.endS - span.startS) / 2 ? Math.round(100 * quietS) : null,
    },
  };
}
