// Turns the page's key events into the host's keys.
import { HAND_BACK, USAGE_BY_NAME } from '../../../model/input/keys.js';
import { byId } from '../../common/dom.js';
import type { Control } from './seat.js';
import { readSoftKeyboard } from './soft-keyboard.js';

const softKeys = byId<HTMLTextAreaElement>('soft-keys');

/** An on-screen keyboard's text is read from its field. Its keys are unnamed, or named without their Shift. */
const editsField = ({ target, key, ctrlKey, metaKey }: KeyboardEvent): boolean =>
  target === softKeys &&
  !ctrlKey &&
  !metaKey &&
  !/^(Escape|Tab|Arrow\w+|F\d+|Control|Meta|Delete|Home|End|Page\w+)$/.test(key);

export function captureKeyboard({ seat, signal, send, end }: Control): void {
  const held = new Set<number>();
  function key(event: KeyboardEvent): void {
    const down = event.type === 'keydown';
    if (down && editsField(event)) return;
    event.preventDefault();
    const code = USAGE_BY_NAME.get(event.code);
    if (code === undefined || (event.repeat && !held.has(code))) return;
    if (down && HAND_BACK.includes(code)) return end();
    if (down) held.add(code);
    else if (!held.delete(code)) return;
    send({ kind: 'key', code, down, label: event.key });
    // macOS reports no release of a key that was pressed under Command.
    if (event.code !== 'MetaLeft' || down) return;
    for (const other of held) send({ kind: 'key', code: other, down: false });
    held.clear();
  }
  for (const type of ['keydown', 'keyup'] as const) byId('seat').addEventListener(type, key, { signal });
  const host = { layout: () => seat.preferences.layout, send, refuse: (reason: string) => seat.say(reason) };
  readSoftKeyboard(softKeys, host, signal);
}
