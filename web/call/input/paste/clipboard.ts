// The shortcut that types the clipboard.
import { OWN_SYSTEM } from '../keyboard-capture.js';
import { nameOf } from '../shortcuts.js';

const ON_A_MAC = OWN_SYSTEM === 'apple';

/** The browser's own Paste. */
export const PASTE_KEYS = ON_A_MAC ? '⌘V' : 'Ctrl+V';

/** Firefox lets a page read the clipboard after V with the system's usual modifier, and after no other chord. */
export const CLIPBOARD_KEYS = ON_A_MAC ? 'Ctrl+⌘+V' : 'Ctrl+Alt+V';

/** Ctrl+Alt+V is bound with the page's other shortcuts, on every system. */
export const isMacClipboardChord = (event: KeyboardEvent): boolean =>
  ON_A_MAC && event.ctrlKey && event.metaKey && !event.altKey && !event.shiftKey && nameOf(event) === 'v';

/** Undefined where the browser, or the person that it asks, does not allow it. */
export async function readClipboard(): Promise<string | undefined> {
  try {
    return await navigator.clipboard.readText();
  } catch {
    return undefined;
  }
}
