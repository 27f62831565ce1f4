// Joins the page's controls to the preferences, and to the call while there is one.
import type { CaptureStage } from '../../actors/client/capture-stage.js';
import type { Choice } from '../../config/choice-store.js';
import { parseMode } from '../../config/mode.js';
import { TRACKS } from '../../model/media.js';
import { clamp } from '../../model/numbers.js';
import { byId, setText } from '../common/dom.js';
import { MAX_TRIM_MS, savePreferences, type Preferences } from './preferences.js';
import type { PageSources } from './sources.js';

const input = (id: string) => byId<HTMLInputElement>(id);

export function choiceOf({ camera, microphone, quality, gain }: Preferences): Choice {
  const offered = [...byId<HTMLSelectElement>('quality').options].some(({ value }) => value === quality);
  return { camera, microphone, gain, quality: offered && quality !== 'auto' ? parseMode(quality) : 'auto' };
}

export async function listDevices(sources: PageSources, preferences: Preferences): Promise<void> {
  const found = await sources.list();
  for (const track of TRACKS) {
    const choices = [{ spec: 'auto', name: `Default ${track}` }, ...found[track]];
    if (!choices.some(({ spec }) => spec === preferences[track]))
      choices.push({ spec: preferences[track], name: `The ${track} used last` });
    byId(track).replaceChildren(
      ...choices.map(({ spec, name }) => new Option(name, spec, false, spec === preferences[track])),
    );
  }
}

export function bindControls(preferences: Preferences, capture: () => CaptureStage | undefined): void {
  function show(): void {
    const { muted, cameraOff, gain, trimMs } = preferences;
    byId('mute').ariaPressed = String(muted);
    byId('camera-off').ariaPressed = String(cameraOff);
    setText(byId('gain-now'), `${Math.round(100 * gain)}%`);
    setText(
      byId('trim'),
      trimMs ? `Sound ${Math.abs(trimMs)} ms ${trimMs > 0 ? 'later' : 'earlier'}` : 'No trim',
    );
  }
  function change(changed: Partial<Preferences>, apply?: (stage: CaptureStage) => void): void {
    savePreferences(Object.assign(preferences, changed));
    const stage = capture();
    if (stage) apply?.(stage);
    show();
  }

  byId('mute').onclick = () =>
    change({ muted: !preferences.muted }, (stage) => stage.mute(preferences.muted));
  byId('camera-off').onclick = () =>
    change({ cameraOff: !preferences.cameraOff }, (stage) => stage.pauseCamera(preferences.cameraOff));
  for (const key of ['camera', 'microphone', 'quality', 'gain'] as const) {
    input(key).value = String(preferences[key]);
    input(key).oninput = () =>
      change({ [key]: key === 'gain' ? input(key).valueAsNumber : input(key).value }, (stage) =>
        stage.choose({ [key]: choiceOf(preferences)[key] }),
      );
  }
  for (const key of ['echoCancellation', 'noiseSuppression'] as const) {
    input(key).checked = preferences[key];
    // Browsers apply these only as a microphone opens.
    input(key).onchange = () =>
      change({ [key]: input(key).checked }, (stage) => stage.choose({ microphone: preferences.microphone }));
  }
  for (const [id, stepMs] of Object.entries({ earlier: -5, later: 5 }))
    byId(id).onclick = () =>
      change({ trimMs: clamp(preferences.trimMs + stepMs, -MAX_TRIM_MS, MAX_TRIM_MS) });
  input('volume').valueAsNumber = preferences.volume;
  input('volume').oninput = () => change({ volume: input('volume').valueAsNumber });
  show();
}
