// Lowers the modes that the user has left open to what this computer can hold.
import { dashed, type Settings } from '../config/settings/settings.js';
import { formatMode } from '../model/media.js';
import type { Capacity } from '../model/measuring/speed.js';
import { changedModes, modesThatHold } from './mode-choice.js';
import type { Wanted } from './service-settings.js';
import { adviceOn, USE_IN_WORDS } from './speed-advice.js';

/** `present` is the settings file, whose modes stay. Where the defaults hold, nothing is wanted. */
export function planModes(
  capacity: Capacity,
  settings: Pick<Settings, 'mode' | 'feedMode' | 'feed1' | 'feed2'>,
  present: ReadonlyMap<string, unknown>,
): { wanted: Wanted; notes: string[] } {
  const hasScreen = [settings.feed1, settings.feed2].some((feed) => feed !== undefined && feed !== 'none');
  const use = hasScreen ? 'meeting' : 'compressed';
  const free = (['mode', 'feedMode'] as const).filter((key) => !present.has(dashed(key)));
  const chosen =
    modesThatHold(capacity, use, settings, free) ??
    modesThatHold(capacity, 'compressed', settings, free) ??
    settings;
  const wanted = changedModes(settings, chosen);
  const notes = adviceOn(capacity, use, chosen);
  if (Object.keys(wanted).length > 0)
    notes.unshift(
      `This computer is too slow for ${formatMode(settings.mode)} ${USE_IN_WORDS[use]}, so setup chooses less. "sudo farcam doctor --speed" lists what it holds.`,
    );
  return { wanted, notes };
}
