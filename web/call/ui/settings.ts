// The choice of devices, and the other settings.
import { html, nothing } from 'lit-html';
import type { CallPage } from '../call-page.js';
import { CAN_CHOOSE_SPEAKER } from '../devices/test-sound.js';
import { QUALITIES } from '../preferences.js';
import { icon } from './icons.js';
import { viewState } from '../view-state.js';
import { checkbox, meter, options, valueOf } from '../widgets.js';

/** It is on the join screen before a call, and among the settings in one. */
export function deviceChoice({ controls, preferences }: CallPage) {
  function select(kind: 'camera' | 'microphone' | 'speaker', disabled = false) {
    const chosen = preferences[kind];
    const choices = [{ spec: 'auto', name: `Default ${kind}` }, ...controls.found[kind]];
    if (!choices.some(({ spec }) => spec === chosen))
      choices.push({ spec: chosen, name: `The ${kind} used last` });
    return html`<select id=${kind} ?disabled=${disabled} @input=${(event: Event) => controls.choose(kind, valueOf(event))}>
      ${options(
        choices.map(({ spec, name }) => [spec, name]),
        chosen,
      )}
    </select>`;
  }
  const label = controls.testing ? 'Playing…' : 'Test sound';
  return html`<div id="devices" class="column">
    <label>Camera ${select('camera')}</label>
    <label>Microphone ${select('microphone')}</label>
    <div class="beside">
      <label>Speaker ${select('speaker', !CAN_CHOOSE_SPEAKER)}</label>
      <button id="test-sound" @click=${() => controls.testSound()}>${icon('speaker')}<span>${label}</span></button>
    </div>
  </div>`;
}

export function settings(page: CallPage) {
  const { controls, preferences, admitted, joined } = page;
  const { gain, quality, trimMs } = preferences;
  const slider = (key: 'volume' | 'gain', max: number) =>
    html`<input id=${key} type="range" min="0" max=${max} step="0.05" .value=${String(preferences[key])}
      @input=${(event: Event) => controls.choose(key, Number(valueOf(event)))} />`;
  const filter = (key: 'echoCancellation' | 'noiseSuppression', label: string) =>
    checkbox(key, label, preferences[key], (on) => controls.choose(key, on));
  const hostLevel = joined && viewState.panel === 'settings' ? () => page.hostLevel : undefined;
  const trim = trimMs ? `Sound ${Math.abs(trimMs)} ms ${trimMs > 0 ? 'later' : 'earlier'}` : 'No trim';
  return html`${joined ? deviceChoice(page) : nothing}
    <div id="hearing" class="column" ?hidden=${!admitted?.session.sources.includes('speaker')}>
      <h3>The host's sound</h3>
      <label>Volume ${slider('volume', 1)}</label>
      ${meter('host-level', "The host's level", hostLevel)}
    </div>
    <h3>Your picture</h3>
    <label>Quality
      <select id="quality" @input=${(event: Event) => controls.choose('quality', valueOf(event))}>
        ${options(Object.entries(QUALITIES), quality)}
      </select>
    </label>
    <h3>Your sound</h3>
    <label><small class="spread">Gain <span id="gain-now">${Math.round(100 * gain)}%</span></small>${slider('gain', 4)}</label>
    ${filter('echoCancellation', 'Cancel echo')}
    ${filter('noiseSuppression', 'Suppress noise')}
    <h3>Lip sync</h3>
    <div class="row">
      <button id="earlier" aria-label="−5 ms: sound earlier" @click=${() => controls.trim(-5)}>−5 ms</button>
      <button id="later" aria-label="+5 ms: sound later" @click=${() => controls.trim(5)}>+5 ms</button>
      <span id="trim" class="soft" role="status">${trim}</span>
    </div>`;
}
