// What the user chose last, in the browser's storage for this relay.
import { MAX_GAIN } from '../../model/limits.js';
import { clamp } from '../../model/numbers.js';
import { way } from './way.js';

const VERSION = 1;
export const MAX_TRIM_MS = 250;

const DEFAULTS = {
  camera: 'auto',
  microphone: 'auto',
  speaker: 'auto',
  quality: 'auto',
  gain: 1,
  muted: false,
  cameraOff: false,
  echoCancellation: true,
  noiseSuppression: true,
  /** Positive plays sound later. */
  trimMs: 0,
  volume: 1,
  layout: 'us',
};

export type Preferences = typeof DEFAULTS;

/** A value of the wrong kind gives way to its default. Storage may be blocked altogether. */
export function loadPreferences(): Preferences {
  const preferences = { ...DEFAULTS };
  try {
    const stored = JSON.parse(localStorage.getItem(way.storageKey) ?? '{}') as Record<string, unknown>;
    for (const [key, usual] of Object.entries(DEFAULTS))
      if (typeof stored[key] === typeof usual) Object.assign(preferences, { [key]: stored[key] });
  } catch {
    // What it said is unknown, and may have been to send nothing.
    Object.assign(preferences, { muted: true, cameraOff: true });
  }
  const { gain, trimMs } = preferences;
  return { ...preferences, gain: clamp(gain, 0, MAX_GAIN), trimMs: clamp(trimMs, -MAX_TRIM_MS, MAX_TRIM_MS) };
}

export function savePreferences(preferences: Preferences): void {
  try {
    localStorage.setItem(way.storageKey, JSON.stringify({ version: VERSION, ...preferences }));
  } catch {
    // The choices then last until the page closes.
  }
}
