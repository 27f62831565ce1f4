// The shortcut that types the clipboard.

const ON_A_MAC = /Mac|iPad|iPhone/.test(navigator.platform);

/** The browser's own Paste. */
export const PASTE_KEYS = ON_A_MAC ? '⌘V' : 'Ctrl+V';

/** Firefox lets a page read the clipboard after V with the system's usual modifier, and after no other chord. */
export const CLIPBOARD_KEYS = ON_A_MAC ? 'Ctrl+⌘+V' : 'Ctrl+Alt+V';

/** Ctrl+Alt+V is bound with the page's other shortcuts, on every system. */
export const isMacClipboardChord = ({
  key,
  code,
  ctrlKey,
  metaKey,
  altKey,
  shiftKey,
}: KeyboardEvent): boolean =>
  ON_A_MAC &&
  ctrlKey &&
  metaKey &&
  !altKey &&
  !shiftKey &&
  (/^[a-z]$/i.test(key) ? /v/i.test(key) : code === 'KeyV');

/** Undefined where the browser, or the person that it asks, does not allow it. */
export async function readClipboard(): Promise<string | undefined> {
  try {
    return await navigator.clipboard.readText();
  } catch {
    return undefined;
  }
}
