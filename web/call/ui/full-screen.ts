// Full screen, in which a browser can hand over the keys that it otherwise keeps.
import { byId } from '../../common/dom.js';
import { showButton } from './bar.js';

/** Chromium's way to lock the keyboard. Other browsers take an option of requestFullscreen. */
const { keyboard } = navigator as { keyboard?: { lock?: () => Promise<void>; unlock?: () => void } };
const OPTIONS = { navigationUI: 'hide', keyboardLock: 'browser' } as const;

export function leaveFullScreen(): void {
  if (document.fullscreenElement) document.exitFullscreen().catch(() => {});
}

/** It takes effect whenever the page is in full screen. Returns the way to undo it. */
export function lockKeyboard(): () => void {
  keyboard?.lock?.().catch(() => {});
  return () => keyboard?.unlock?.();
}

export function bindFullScreen(): void {
  const show = (): void =>
    document.fullscreenElement
      ? showButton('full-screen', 'shrink', 'Exit full screen')
      : showButton('full-screen', 'enlarge', 'Full screen');
  // An iPhone has none.
  byId('full-screen').hidden = !document.fullscreenEnabled;
  byId('full-screen').onclick = () =>
    document.fullscreenElement
      ? leaveFullScreen()
      : document.documentElement.requestFullscreen(OPTIONS).catch(() => {});
  document.addEventListener('fullscreenchange', show);
  // Under the option, Escape comes to the page even while the host does not want it.
  addEventListener(
    'keydown',
    ({ key, defaultPrevented }) => key === 'Escape' && !defaultPrevented && leaveFullScreen(),
  );
  show();
}
