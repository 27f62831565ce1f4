/**
 * Goal: typing on the host from a phone's on-screen keyboard.
 *
 * Such a keyboard names no keys, and rewrites whole words as it goes. So it edits an unseen field, and each change
 * of the field becomes Backspaces and characters.
 */
import { messageOf } from '../../../model/errors.js';
import type { Input } from '../../../model/seat.js';
import { chord, typing } from './chords.js';

/** Something to delete, since Backspace in an empty field is not reported. */
const FILLER = ' '.repeat(64);
/** iOS curls quotes and joins dashes as they are typed. */
const PLAIN: Record<string, string> = { '‘': "'", '’': "'", '“': '"', '”': '"', '—': '--', '\u00a0': ' ' };
/** Keys go out at once, and the relay holds only so many. A paste is paced. */
const MAX_CHARACTERS = 64;

export function readSoftKeyboard(
  field: HTMLTextAreaElement,
  host: { layout: () => string; send: (input: Input) => void; refuse: (reason: string) => void },
  signal: AbortSignal,
): void {
  let known: string[] = [];
  function refill(): void {
    field.value = FILLER;
    known = [...FILLER];
  }
  function read(event: Event): void {
    const now = [...field.value.replace(/./g, (character) => PLAIN[character] ?? character)];
    let same = 0;
    while (same < now.length && now[same] === known[same]) same++;
    try {
      if (now.length - same > MAX_CHARACTERS)
        throw new Error('That is too much at once. Use Paste, under Keys.');
      const added = typing(now.slice(same).join(''), host.layout());
      [...known.slice(same).flatMap(() => chord('Backspace')), ...added].forEach(host.send);
      known = now;
    } catch (error) {
      host.refuse(messageOf(error));
      field.value = known.join('');
    }
    if (!(event as InputEvent).isComposing && (known.length < 8 || known.at(-1) === '\n')) refill();
  }
  field.addEventListener('input', read, { signal });
  field.addEventListener('focus', refill, { signal });
  signal.addEventListener('abort', refill);
  refill();
}
