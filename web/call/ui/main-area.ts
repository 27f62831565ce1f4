// The host's screen, one's own picture, and the notices over them.
import { html, noChange, nothing } from 'lit-html';
import { classMap, type ClassInfo } from 'lit-html/directives/class-map.js';
import type { CallPage } from '../call-page.js';
import { relayConnection } from '../connect/choose-connection.js';
import { surface } from '../host/shown-screen.js';
import { store } from '../store.js';
import { icon } from './icons.js';
import { notices } from './lobby.js';
import { hostSees } from './status-text.js';
import { keepAs, viewState } from '../view-state.js';
import { keepFocus, meter } from '../widgets.js';

const CORNERS: ClassInfo[] = [{}, { left: true }, { left: true, top: true }, { top: true }];
const NO_FEED = 'The relay has no picture of the host. Point and type here.';

/** A relay whose sink runs in another process has no slate to give. */
const slate = store({ loaded: false });

function hostScreen({ admitted }: CallPage) {
  const { screen, input, session } = admitted ?? {};
  const trouble = screen?.view?.trouble ?? '';
  const classes = {
    dim: trouble !== '',
    controllable: !!session?.hid && session.input,
    controlled: !!input?.controlling,
    unheard: !!input?.controlling && !input.heard,
    relative: viewState.relativePointer,
  };
  // A whole number of the display's pixels for each of the host's keeps text sharp.
  const cssPixels = Math.max(1, Math.floor(devicePixelRatio)) / devicePixelRatio;
  const { width, height } = surface.size;
  return html`<div id="seat" ${keepAs('seat')}>
    <div id="viewport" class=${classMap({ actual: viewState.actualSize })} ${keepAs('viewport')}>
      <div id="screen" class=${classMap(classes)} tabindex="0" role="application" aria-label="The host's screen"
        style="--actual-width: ${width * cssPixels}px; --screen-shape: ${width / height}" ${keepAs('screen')}
        @click=${() => input?.control()}>${surface.element}</div>
    </div>
    <textarea id="soft-keys" class="unseen" tabindex="-1" aria-label="Keys for the host" autocapitalize="off"
      autocomplete="off" autocorrect="off" spellcheck="false" ${keepAs('softKeys')}></textarea>
    <p id="screen-curtain" class="curtain" role="status">${screen?.feeds.length === 0 ? NO_FEED : trouble}</p>
  </div>`;
}

/** `unsent` is whether there is a picture that the host wants and is not getting. */
function captionOf({ capture, devices: { camera }, facts }: CallPage): { caption: string; unsent?: true } {
  if (!capture) return { caption: '' };
  if (camera !== 'on') return { caption: camera === 'off' ? 'Camera off' : 'No camera' };
  if (!facts) return { caption: 'What the host will see' };
  if (hostSees(facts)) return { caption: 'What the host sees' };
  if (!facts.status.host_watching) return { caption: 'The host is not watching' };
  return { caption: 'Not reaching the host', unsent: true };
}

/** The picture as the host gets it: unmirrored, between the same bars, and the slate when there is none. */
function selfView(page: CallPage) {
  const { capture, muted } = page;
  const { caption, unsent = false } = captionOf(page);
  const slated = capture !== undefined && page.devices.camera !== 'on';
  const slateUrl = slated ? relayConnection.slateUrl(page.mode) : undefined;
  const closed = !capture && !page.snapshot.matches('calling');
  return html`<figure id="own" class=${classMap({ unsent, muted, 'in-the-way': viewState.pointerOverSelfView })}
    ${keepAs('selfView')} @mousedown=${keepFocus}>
    ${page.sources.preview}
    <img id="slate" alt="The picture that the host gets in place of yours" src=${slateUrl ?? noChange}
      ?hidden=${!slated || !slate.loaded} @load=${() => (slate.loaded = true)} @error=${() => (slate.loaded = false)} />
    <p id="curtain" class="curtain">${closed ? 'Your camera is closed.' : ''}</p>
    <p id="muted" class="chip" ?hidden=${!muted}>${icon('microphone-off')}You are muted</p>
    <button id="move" aria-label="Move your picture to another corner" title="Move to another corner"
      @click=${() => viewState.selfViewMoves++}>${icon('move')}</button>
    <figcaption>
      <span id="caption" class="chip">${caption}</span>
      ${meter('level', 'Microphone level', capture && (() => capture.level), muted)}
    </figcaption>
  </figure>`;
}

export function mainArea(page: CallPage) {
  const { screen, input } = page.admitted ?? {};
  const classes = {
    // Without a feed, the blank screen is still the place to point at while in control.
    'with-screen': page.joined && (screen?.chosen !== undefined || !!input?.controlling),
    'without-own': viewState.selfViewHidden,
    ...CORNERS[viewState.selfViewMoves % CORNERS.length],
  };
  return html`<div id="main-area" class=${classMap(classes)} tabindex="-1" ${keepAs('mainArea')}>
    ${hostScreen(page)}${selfView(page)}
    <div id="toasts">${page.joined ? notices(page) : nothing}${input?.toasts()}</div>
  </div>`;
}
