// The panel that the bar's Settings, Keys and Details open.
import { html, nothing } from 'lit-html';
import type { CallPage } from '../call-page.js';
import { MAY_NOT } from '../input/control-machine.js';
import { shortcutButtons } from '../input/shortcut-buttons.js';
import { drawNow } from '../store.js';
import { icon } from './icons.js';
import { settings } from './settings.js';
import { figuresBack, figuresOut, linkInWords } from './status-text.js';
import { elements, keepAs, PANELS, viewState, type Panel } from '../view-state.js';

/** Gets the focus when the panel closes. A button does only if the keyboard pressed it. */
let returnTo: HTMLElement | undefined;

function close(): void {
  returnTo?.focus();
  viewState.panel = undefined;
}

export function togglePanel(name: Panel, { detail: clicks, currentTarget }: MouseEvent): void {
  returnTo = clicks === 0 ? (currentTarget as HTMLElement) : elements.mainArea;
  if (viewState.panel === name) return close();
  viewState.panel = name;
  drawNow();
  elements.panel.focus();
}

function closeOnEscape(event: KeyboardEvent): void {
  if (event.key !== 'Escape') return;
  event.preventDefault();
  close();
}

function keys({ admitted }: CallPage) {
  if (!admitted) return nothing;
  const { input, session } = admitted;
  return html`<p id="no-input" class="note">${session.input ? '' : MAY_NOT}</p>
    <div id="keyboard-panel" class="column">${shortcutButtons(input)}</div>
    <div id="paste-panel" class="column">${input.paste.view()}</div>
    <div id="pointer-panel" class="column">${input.pointer.view()}</div>
    <h3>Keys that stay in this page</h3>
    <dl>
      <dt>Mute or unmute</dt>
      <dd><kbd>Ctrl+Alt+M</kbd></dd>
      <dt>Control or hand back</dt>
      <dd><kbd>Ctrl+Alt+Enter</kbd></dd>
    </dl>`;
}

const rows = (figures: Record<string, string>) =>
  Object.entries(figures).map(([name, figure]) => html`<dt>${name}</dt><dd>${figure}</dd>`);

function details({ facts, admitted }: CallPage) {
  const shown = viewState.panel === 'details' ? facts : undefined;
  const view = admitted?.screen.view;
  return html`<p id="detail">${shown && linkInWords(shown)[2]}</p>
    <h3>From you to the host</h3>
    <dl id="figures-out">${shown && rows(figuresOut(shown))}</dl>
    <h3 id="title-back" ?hidden=${!view}>From the host to you</h3>
    <dl id="figures-back">${shown && rows(figuresBack(view))}</dl>
    <p class="note">Delay, loss, lip sync and frame rate are what the relay measures.</p>`;
}

/** A closed section is hidden and not removed, so that what was typed in it stays. */
export function panel(page: CallPage) {
  const open = viewState.panel;
  return html`<aside id="panel" tabindex="-1" aria-labelledby="panel-title" ?hidden=${!open} ${keepAs('panel')}
    @keydown=${closeOnEscape}>
    <div class="spread">
      <h2 id="panel-title">${open && PANELS[open]}</h2>
      <button id="close-panel" aria-label="Close" @click=${close}>${icon('close')}</button>
    </div>
    <div id="settings" class="column" ?hidden=${open !== 'settings'}>${settings(page)}</div>
    <div id="keys" class="column" ?hidden=${open !== 'keys'}>${keys(page)}</div>
    <div id="details" class="column" ?hidden=${open !== 'details'}>${details(page)}</div>
  </aside>`;
}
