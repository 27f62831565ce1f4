// What to do about modes that a computer cannot hold, in words.
import { dashed } from '../config/settings/settings.js';
import { formatMode } from '../model/media.js';
import type { Capacity, Use } from '../model/measuring/speed.js';
import { changedModes, modesThatHold, type Modes } from './mode-choice.js';

export const USE_IN_WORDS: Record<Use, string> = {
  passthrough: 'in passthrough',
  compressed: 'compressed',
  meeting: 'in a whole meeting',
};

const LAST_RESORT: Record<Use, string> = {
  passthrough: 'Give the relay more processor time, or use a faster board.',
  compressed:
    'Callers will send fewer frames. On a local network, "farcam send --codec mjpeg" needs no converting.',
  meeting: 'Camera and screen will both lose frames. Leave the feeds off, or use a faster board.',
};

/** Undefined if the modes hold. */
export function fixFor(capacity: Capacity, use: Use, wanted: Modes): string | undefined {
  if (capacity.holds(use, wanted.mode, wanted.feedMode)) return undefined;
  const holding = modesThatHold(capacity, use, wanted);
  if (!holding) return `No smaller mode holds either. ${LAST_RESORT[use]}`;
  const lines = Object.entries(changedModes(wanted, holding)).map(
    ([key, mode]) => `${dashed(key)} = "${mode}"`,
  );
  return `Set ${lines.join(' and ')}.`;
}

/** A sentence or two, or none if the modes hold. */
export function adviceOn(capacity: Capacity, use: Use, wanted: Modes): string[] {
  const fix = fixFor(capacity, use, wanted);
  return fix ? [`This computer is too slow for ${formatMode(wanted.mode)} ${USE_IN_WORDS[use]}. ${fix}`] : [];
}
