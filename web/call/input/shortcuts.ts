// The page's own keys: Ctrl, Alt and one more. They are taken before the host's screen sees them.

/** The letter on the key, or else the one at its place: with Option, and in other scripts, a key types something else. */
export function nameOf({ key, code }: KeyboardEvent): string {
  return /^([a-z]|Enter)$/i.test(key) ? key.toLowerCase() : code.replace('Key', '').toLowerCase();
}

/** `actions` is keyed by a small letter, or `enter`. */
export function bindShortcuts(actions: Record<string, () => void>): void {
  const held = new Set<string>();
  let rightAltIsAltGr = false;
  function press(event: KeyboardEvent): void {
    held.add(event.code);
    if (event.code === 'AltRight') rightAltIsAltGr = event.key === 'AltGraph';
    // Windows may report AltGr as Ctrl with Alt, and AltGr+V is @ on several layouts.
    if (rightAltIsAltGr && held.has('AltRight') && !held.has('AltLeft')) return;
    // Windows reports Ctrl with Alt as AltGr where the layout has a character there.
    const asAltGr = event.getModifierState('AltGraph') && held.has('ControlLeft') && held.has('AltLeft');
    const chord = ((event.ctrlKey && event.altKey) || asAltGr) && !event.shiftKey && !event.metaKey;
    const action = chord && Object.hasOwn(actions, nameOf(event)) && actions[nameOf(event)];
    if (!action) return;
    event.preventDefault();
    event.stopPropagation();
    if (!event.repeat) action();
  }
  // Autofill sends a keydown that is no keyboard event.
  addEventListener('keydown', (event) => event instanceof KeyboardEvent && press(event), { capture: true });
  addEventListener('keyup', ({ code }) => held.delete(code), { capture: true });
  addEventListener('blur', () => held.clear());
}
