/** A flash or a tone. Times are on the recording's own time line. */
export interface Pulse {
  timeS: number;
  lengthS: number;
  /** How far it rose above what came before, in its own kind's units. */
  strength: number;
  /** How clearly it was detected, from 0 to 1. */
  quality: number;
}

export interface Flash extends Pulse {
  frame: number;
  /** In sixths of the colour circle; undefined if it is none of the stimulus's. */
  hue?: number | undefined;
}

export interface Tone extends Pulse {
  code?: number | undefined;
  /** Peaks of the sound around the onset, from 0 to 255, for the report. */
  outline?: Uint8Array;
}

/** A strength that ordinary pulses reach. It is not the greatest, which may be a bang or a white frame. */
export function usualStrength(pulses: readonly Pulse[]): number {
  const strengths = pulses.map(({ strength }) => strength).sort((a, b) => b - a);
  return strengths[Math.min(2 + Math.floor(strengths.length / 20), (strengths.length - 1) >> 1)] ?? 0;
}
