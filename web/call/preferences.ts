// What the user chose last, in the browser's storage for this relay.
import { attempt } from '../../model/errors.js';
import { MAX_GAIN } from '../../model/limits.js';
import { clamp } from '../../model/basics/numbers.js';
import { way } from './connect/choose-connection.js';

const VERSION = 1;
export const MAX_TRIM_MS = 250;

/** A shortcut button of the user's own. `keys` is as they wrote it, such as "Ctrl+Shift+T". */
export interface Shortcut {
  name: string;
  keys: string;
}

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
  sendCharacters: false,
  commandAsCtrl: false,
  /** A browser's names for the keys that hand control back, with spaces between. */
  handBack: 'ControlRight MetaRight',
  shortcuts: [] as Shortcut[],
  /** Only a suggestion, while the relay has no layout for the host. */
  layout: 'us',
  hidePaste: true,
};

export type Preferences = typeof DEFAULTS;

/** The choices that keep something from being sent. */
const SWITCHES = ['muted', 'cameraOff'] as const;
export type Switch = (typeof SWITCHES)[number];

/** It throws for what is not JSON, and where storage is blocked. */
const storedIn = (storage: 'localStorage' | 'sessionStorage') =>
  JSON.parse(window[storage].getItem(way.storageKey) ?? '{}') as Record<string, unknown>;

const shortcutsIn = (stored: unknown): Shortcut[] =>
  (Array.isArray(stored) ? (stored as (Partial<Shortcut> | null)[]) : []).filter(
    (each): each is Shortcut => typeof each?.name === 'string' && typeof each.keys === 'string',
  );

/** A value of the wrong kind gives way to its default. */
function shared(): Preferences {
  const preferences = { ...DEFAULTS };
  try {
    const stored = storedIn('localStorage');
    for (const [key, usual] of Object.entries(DEFAULTS))
      if (typeof stored[key] === typeof usual) Object.assign(preferences, { [key]: stored[key] });
  } catch {
    // What it said is unknown, and may have been to send nothing.
    Object.assign(preferences, { muted: true, cameraOff: true });
  }
  preferences.shortcuts = shortcutsIn(preferences.shortcuts);
  const { gain, trimMs } = preferences;
  return { ...preferences, gain: clamp(gain, 0, MAX_GAIN), trimMs: clamp(trimMs, -MAX_TRIM_MS, MAX_TRIM_MS) };
}

/** What this tab had turned off stays off after a reload, whatever another tab has turned on since. */
export function loadPreferences(): Preferences {
  const preferences = shared();
  const own = attempt(() => storedIn('sessionStorage'));
  for (const key of SWITCHES) preferences[key] ||= own?.[key] === true;
  keepForTab(preferences);
  return preferences;
}

/**
 * Only what has changed is written, since another tab may have changed the rest. Where storage is blocked, the
 * choices last until the page closes.
 */
export function changePreferences(preferences: Preferences, changed: Partial<Preferences>): void {
  keepForTab(Object.assign(preferences, changed));
  attempt(() =>
    localStorage.setItem(way.storageKey, JSON.stringify({ version: VERSION, ...shared(), ...changed })),
  );
}

/** Calls `act` for each switch that another tab turns off. What another tab turns on stays off here. */
export function followOtherTabs(preferences: Preferences, act: (key: Switch) => void): void {
  addEventListener('storage', ({ key, oldValue, newValue }) => {
    if (key !== way.storageKey) return;
    const [before, now] = [oldValue, newValue].map((text) =>
      attempt(() => JSON.parse(text ?? '{}') as Partial<Preferences>),
    );
    for (const each of SWITCHES.filter((each) => now?.[each] === true && before?.[each] !== true)) {
      keepForTab(Object.assign(preferences, { [each]: true }));
      act(each);
    }
  });
}

/** Takes on the buttons that another tab adds or removes, so that the next change here does not undo that. */
export function followShortcuts(preferences: Preferences, changed: () => void): void {
  addEventListener('storage', ({ key }) => {
    if (key !== way.storageKey) return;
    preferences.shortcuts = shared().shortcuts;
    changed();
  });
}

function keepForTab({ muted, cameraOff }: Preferences): void {
  attempt(() =>
    sessionStorage.setItem(way.storageKey, JSON.stringify({ version: VERSION, muted, cameraOff })),
  );
}
