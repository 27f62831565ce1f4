// The call page: draws it whenever its state changes, and tells its machine of the window's events.
import { html, render } from 'lit-html';
import { CallPage } from './call-page.js';
import { VIA_GATEWAY } from './connect/choose-connection.js';
import { bindShortcuts } from './input/shortcuts.js';
import { draw$, redraw } from './store.js';
import { bar } from './ui/bar.js';
import { leaveFullScreen } from './full-screen.js';
import { lobby } from './ui/lobby.js';
import { mainArea } from './ui/main-area.js';
import { panel } from './ui/panel.js';
import { drawTab } from './ui/tab.js';

function pageView(page: CallPage) {
  const { session, input } = page.admitted ?? {};
  const { width, height } = page.mode;
  return html`<main id="page" data-view=${page.joined ? 'call' : 'lobby'} style="--shape: ${width / height}">
    <header class="row">
      <h1>Farcam</h1>
      <span id="who" class="soft">${session && `${session.name} → ${session.relay.name}`}</span>
      <a id="relays" href="/" ?hidden=${!VIA_GATEWAY}>Your relays</a>
    </header>
    ${mainArea(page)}${bar(page)}${lobby(page)}${panel(page)}${input?.hostKeyboard.dialog?.view()}
  </main>`;
}

const page = new CallPage();
const { actor } = page;

draw$.subscribe(() => {
  render(pageView(page), document.body);
  drawTab(page);
});
for (const type of ['visibilitychange', 'fullscreenchange', 'resize']) addEventListener(type, redraw);
bindShortcuts({
  m: () => page.controls.toggleMute(),
  v: () => page.admitted?.input.paste.typeClipboard(),
  enter: () => page.admitted?.input.toggle(),
});
// With the keyboard locked, Escape comes to the page even while the host does not want it.
addEventListener(
  'keydown',
  ({ key, defaultPrevented }) => key === 'Escape' && !defaultPrevented && leaveFullScreen(),
);
addEventListener('pagehide', () => actor.send({ type: 'LEAVE' }));
// A link pasted into this very tab changes only the fragment. It must not end a call.
addEventListener('hashchange', () =>
  page.snapshot.matches('calling')
    ? history.replaceState(null, '', location.pathname + location.search)
    : location.reload(),
);
actor.start();
