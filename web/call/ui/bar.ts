// The bar: how the call is going, what to do in it, and how to look at it.
import { html, nothing } from 'lit-html';
import { classMap } from 'lit-html/directives/class-map.js';
import type { Feed } from '../../../model/seat.js';
import type { CallPage } from '../call-page.js';
import { CAN_SHARE } from '../devices/shared-display.js';
import { openKeyboard } from '../input/keyboard-capture.js';
import { toggleFullScreen } from '../full-screen.js';
import { icon, type Icon } from './icons.js';
import { togglePanel } from './panel.js';
import { hostInWords, linkInWords } from './status-text.js';
import { keepAs, PANELS, viewState, type Panel } from '../view-state.js';
import { keepFocus, options, valueOf } from '../widgets.js';

interface Button {
  /** The label says what the button will do. The icon, and the colours of `on` and `off`, say how things stand. */
  face: [Icon, string];
  act: (event: MouseEvent) => unknown;
  on?: boolean | undefined;
  off?: boolean;
  inCall?: boolean;
  hidden?: boolean;
  title?: string;
  /** Its shortcut, which is also its title. */
  keys?: string;
  opens?: Panel;
}

function button(id: string, { face, act, on = false, off = false, inCall = false, ...rest }: Button) {
  const { hidden, keys, title = keys, opens } = rest;
  return html`<button id=${id} class=${classMap({ on, off, 'in-call': inCall })} ?hidden=${hidden}
    title=${title ?? nothing} aria-keyshortcuts=${keys?.replace('Ctrl', 'Control') ?? nothing}
    aria-controls=${opens ?? nothing} aria-expanded=${opens ? viewState.panel === opens : nothing}
    @click=${act}>${icon(face[0])}<span>${face[1]}</span></button>`;
}

function opener(opens: Panel, name: Icon, more?: Partial<Button>) {
  const act = (event: MouseEvent): void => togglePanel(opens, event);
  return button(`open-${opens}`, { face: [name, PANELS[opens]], act, opens, ...more });
}

function actions({ actor, admitted, controls, preferences: { muted, cameraOff }, sharing }: CallPage) {
  const { input, session } = admitted ?? {};
  const forHost = { inCall: true, hidden: !session?.hid };
  return [
    button('mute', {
      face: muted ? ['microphone-off', 'Unmute'] : ['microphone', 'Mute'],
      act: () => controls.toggleMute(),
      off: muted,
      keys: 'Ctrl+Alt+M',
    }),
    button('camera-off', {
      face: cameraOff || sharing.active ? ['camera-off', 'Start camera'] : ['camera', 'Stop camera'],
      act: () => controls.toggleCamera(),
      off: cameraOff && !sharing.active,
    }),
    button('share', {
      face: ['share', sharing.active ? 'Stop sharing' : 'Share'],
      act: () => (sharing.active ? sharing.stop() : sharing.start()),
      on: sharing.active,
      inCall: true,
      hidden: !CAN_SHARE,
      title: 'Show a window or a tab in place of your camera',
    }),
    button('control', {
      face: ['control', input?.controlling ? 'Hand back' : 'Control'],
      act: () => input?.toggle(),
      on: input?.heard,
      keys: 'Ctrl+Alt+Enter',
      ...forHost,
    }),
    opener('keys', 'command', { ...forHost, title: 'Ctrl+Alt+Del, other keys and paste' }),
    opener('settings', 'settings'),
    button('leave', { face: ['leave', 'Leave'], act: () => actor.send({ type: 'LEAVE' }), inCall: true }),
  ];
}

function tools({ admitted }: CallPage) {
  const { input, screen, session } = admitted ?? {};
  const { actualSize, selfViewHidden } = viewState;
  const feeds = (screen?.feeds ?? []).map((feed) => [feed, `Screen ${feed.at(-1)}`] as const);
  const type = () => input && openKeyboard(input);
  return [
    html`<select id="feed" aria-label="Screen" ?hidden=${feeds.length < 2} ${keepAs('feed')}
      @change=${(event: Event) => screen?.choose(valueOf(event) as Feed)}>
      ${options(feeds, screen?.chosen ?? '')}
    </select>`,
    button('keyboard', { face: ['keyboard', 'Keyboard'], act: type, hidden: !session?.hid }),
    button('hide-own', {
      face: selfViewHidden ? ['own', 'Show me'] : ['own-off', 'Hide me'],
      act: () => (viewState.selfViewHidden = !selfViewHidden),
      title: 'Hides or shows your own picture here. The host still gets it.',
    }),
    button('zoom', {
      face: actualSize ? ['fit', 'Fit'] : ['actual', '1:1'],
      act: () => (viewState.actualSize = !actualSize),
      hidden: feeds.length === 0,
    }),
    button('full-screen', {
      face: document.fullscreenElement ? ['shrink', 'Exit full screen'] : ['enlarge', 'Full screen'],
      act: toggleFullScreen,
      hidden: !document.fullscreenEnabled,
    }),
    opener('details', 'details'),
  ];
}

/** A clicked button would keep the focus. That would end control, and the next Space would press it again. */
const keepFocusOffButtons = (event: Event) => (event.target as Element).closest('select') ?? keepFocus(event);

export function bar(page: CallPage) {
  const { facts } = page;
  const [tone, headline] = facts ? linkInWords(facts) : ['idle', ''];
  return html`<div id="bar" @mousedown=${keepFocusOffButtons}>
    <div id="status" class="in-call">
      <span id="health" class="pill ${tone}" role="status">${headline}</span>
      <p id="host" role="status">${facts && hostInWords(facts)}</p>
    </div>
    <div id="actions" role="group" aria-label="Call">${actions(page)}</div>
    <div id="tools" class="in-call" role="group" aria-label="View">${tools(page)}</div>
  </div>`;
}
