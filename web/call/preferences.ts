// What the user chose last, in the browser's storage for this relay.
import { parseMode } from '../../config/settings/mode.js';
import type { Choice } from '../../config/stores/choice-store.js';
import { attempt } from '../../model/errors.js';
import { MAX_GAIN } from '../../model/limits.js';
import { clamp } from '../../model/basics/numbers.js';
import { relayConnection } from './connect/choose-connection.js';
import { store } from './store.js';

const VERSION = 1;
export const MAX_TRIM_MS = 250;

export const QUALITIES = {
  auto: 'As the host asks',
  '1920x1080@30': '1080p',
  '1280x720@30': '720p',
  '640x360@30': '360p',
  '640x360@15': '360p, 15 fps',
};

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

export function choiceOf({ camera, microphone, quality, gain }: Preferences): Choice {
  const fixed = quality !== 'auto' && Object.hasOwn(QUALITIES, quality);
  return { camera, microphone, gain, quality: fixed ? parseMode(quality) : 'auto' };
}

/** The choices that keep something from being sent. */
const SWITCHES = ['muted', 'cameraOff'] as const;
export type Switch = (typeof SWITCHES)[number];

/** It throws for what is not JSON, and where storage is blocked. */
const storedIn = (storage: 'localStorage' | 'sessionStorage') =>
  JSON.parse(window[storage].getItem(relayConnection.storageKey) ?? '{}') as Record<string, unknown>;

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
  return store(preferences);
}

/**
 * Only what has changed is written, since another tab may have changed the rest. Where storage is blocked, the
 * choices last until the page closes.
 */
export function changePreferences(preferences: Preferences, changed: Partial<Preferences>): void {
  keepForTab(Object.assign(preferences, changed));
  attempt(() =>
    localStorage.setItem(
      relayConnection.storageKey,
      JSON.stringify({ version: VERSION, ...shared(), ...changed }),
    ),
  );
}

/**
 * Calls `act` for each switch that another tab turns off. What another tab turns on stays off here. Its shortcut
 * buttons are taken on too, so that the next change here does not undo them.
 */
export function followOtherTabs(preferences: Preferences, act: (key: Switch) => void): void {
  addEventListener('storage', ({ key, oldValue, newValue }) => {
    if (key !== relayConnection.storageKey) return;
    preferences.shortcuts = shared().shortcuts;
    const [before, now] = [oldValue, newValue].map((text) =>
      attempt(() => JSON.parse(text ?? '{}') as Partial<Preferences>),
    );
    for (const each of SWITCHES.filter((each) => now?.[each] === true && before?.[each] !== true)) {
      keepForTab(Object.assign(preferences, { [each]: true }));
      act(each);
    }
  });
}

function keepForTab({ muted, cameraOff }: Preferences): void {
  attempt(() =>
    sessionStorage.setItem(
      relayConnection.storageKey,
      JSON.stringify({ version: VERSION, muted, cameraOff }),
    ),
  );
}
