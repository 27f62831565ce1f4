/** -50 dBFS RMS: under quiet speech, and over the hiss of an input with nothing plugged in. */
const AUDIBLE_LEVEL = 10 ** (-50 / 20);
/** -80 dBFS RMS: digital silence, with room for dither. */
const SILENT_LEVEL = 10 ** (-80 / 20);
/** A track with less than this share of another's sound holds only the odd chime. */
export const FAIR_SHARE = 0.1;

/** The RMS of a block about its mean, since a constant offset is not sound. */
function levelOf(plane: Float32Array): number {
  let sum = 0;
  let squares = 0;
  for (let at = 0; at < plane.length; at++) {
    sum += plane[at]!;
    squares += plane[at]! * plane[at]!;
  }
  return Math.sqrt(squares / plane.length - (sum / plane.length) ** 2) || 0;
}

/** How much sound a track has held, on whichever of its channels. */
export class SoundMeter {
  /** How much has been measured, and how much of that was loud enough to be speech. */
  seconds = 0;
  audibleS = 0;
  /** The RMS of the loudest block, from 0 to 1. */
  loudest = 0;

  get silent(): boolean {
    return this.loudest < SILENT_LEVEL;
  }

  add(planes: Float32Array[], rate: number): void {
    const level = Math.max(0, ...planes.map(levelOf));
    const seconds = (planes[0]?.length ?? 0) / rate;
    this.seconds += seconds;
    if (level >= AUDIBLE_LEVEL) this.audibleS += seconds;
    this.loudest = Math.max(this.loudest, level);
  }
}

/** The first track with a fair share of the sound; of faint ones, the first that is nearly the loudest. */
export function trackWithSound<T extends { meter: SoundMeter }>(tracks: readonly T[]): T {
  const mostS = Math.max(...tracks.map(({ meter }) => meter.audibleS));
  const loudest = Math.max(...tracks.map(({ meter }) => meter.loudest));
  const holdsSound = ({ meter }: T): boolean =>
    mostS > 0 ? meter.audibleS >= FAIR_SHARE * mostS : !meter.silent && meter.loudest >= loudest / 2;
  return tracks.find(holdsSound) ?? tracks.find(({ meter }) => meter.seconds > 0) ?? tracks[0]!;
}
