// The call page: joins its buttons and keys to its machine, and keeps it up to date.
import { every } from '../../model/clock.js';
import { byId } from '../common/dom.js';
import { bindBar } from './ui/bar.js';
import { CallPage } from './call-page.js';
import { pageClock } from './clock.js';
import { bindFullScreen } from './ui/full-screen.js';
import { drawIcons } from './ui/icons.js';
import { bindSelfView } from './ui/self-view.js';
import { bindShortcuts } from './input/shortcuts.js';
import { way } from './connect/choose-connection.js';

const SHOW_MS = 100;

const page = new CallPage();
const { actor } = page;

drawIcons();
bindBar();
bindFullScreen();
bindSelfView();
bindShortcuts(
  {
    m: () => page.controls.toggleMute(),
    v: () => page.admitted?.input.paste.typeClipboard(),
    enter: () => page.admitted?.input.toggle(),
  },
  () => page.show(),
);
byId('join').onclick = () => actor.send({ type: 'JOIN' });
byId('leave').onclick = () => actor.send({ type: 'LEAVE' });
byId('back').onclick = () =>
  actor.send({ type: actor.getSnapshot().matches('closed') ? 'PREVIEW' : 'LEAVE' });
byId('retry').onclick = () => page.retry();
addEventListener('pagehide', () => actor.send({ type: 'LEAVE' }));
// A link pasted into this very tab changes only the fragment. It must not end a call.
addEventListener('hashchange', () =>
  actor.getSnapshot().matches('calling')
    ? history.replaceState(null, '', location.pathname + location.search)
    : location.reload(),
);
addEventListener('click', () => page.show());
// On this clock the title of a hidden tab stays true.
every(pageClock, SHOW_MS, () => page.show());
actor.start();
void way.offersCertificate().then((offered) => (byId('certificate').hidden = !offered));
