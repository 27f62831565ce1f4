// Full screen, in which a browser can hand over the keys that it otherwise keeps.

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

export function toggleFullScreen(): void {
  if (document.fullscreenElement) leaveFullScreen();
  else document.documentElement.requestFullscreen(OPTIONS).catch(() => {});
}
