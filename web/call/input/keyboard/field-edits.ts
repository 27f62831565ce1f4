/**
 * Goal: what an on-screen keyboard did to its field, as Backspaces and text for the host.
 *
 * The field's end stands for the host's caret. A correction may take back only what was typed there since that caret
 * last moved, because anything before it is the host's own text.
 *
 * Rejected: following the field's caret with arrow keys. The person cannot see the field, so they did not aim there.
 */

/** Something to delete, since Backspace in an empty field is not reported. */
export const FILLER = ' '.repeat(64);
/** iOS curls quotes and joins dashes as they are typed. */
const PLAIN: Record<string, string> = { '‘': "'", '’': "'", '“': '"', '”': '"', '—': '--', '\u00a0': ' ' };

export interface Edit {
  backspaces: number;
  text: string;
}

export interface FieldChange {
  value: string;
  /** Where the caret is afterwards, in UTF-16 units. */
  caret: number;
  inputType: string;
}

const plain = (text: string): string[] => [
  ...text.replace(/./g, (character) => PLAIN[character] ?? character),
];

export class FieldEdits {
  /** The field's text, as far as it has been dealt with. */
  value = FILLER;
  /** How many characters at its end are known to lie just before the host's caret. */
  private own = 0;
  /** Whether the word that is being composed began before the host's caret moved. */
  private stale = false;

  /** Whether the field should be filled afresh, once no word is being composed. */
  get spent(): boolean {
    return this.stale || this.value.length < 8 || this.value.endsWith('\n');
  }

  refill(): void {
    this.value = FILLER;
    this.own = 0;
    this.stale = false;
  }

  /** The host's caret may be somewhere else now. */
  interrupt(): void {
    this.own = 0;
    this.stale = true;
  }

  /**
   * `type` says whether it typed the edit. If not, the field must be put back to `value`.
   * `dropped` is a correction of text that the host's caret has left.
   */
  read(change: FieldChange, type: (edit: Edit) => boolean): 'typed' | 'refused' | 'dropped' {
    const { removed, added, after } = difference(plain(this.value), change);
    const own = after > 0 ? 0 : this.own;
    // One press of Backspace deletes whatever is before the host's caret.
    const backspace = added.length === 0 && (removed === 1 || change.inputType === 'deleteWordBackward');
    const completes = this.stale && added.length > 1 && change.inputType === 'insertCompositionText';
    const dropped = completes || (removed > own && !backspace);
    const backspaces = Math.min(removed, Math.max(own, 1));
    if (!dropped && !type({ backspaces, text: added.join('') })) return 'refused';
    this.value = change.value;
    this.own = Math.max(own - removed, 0) + added.length;
    if (dropped || after > 0) this.interrupt();
    return dropped ? 'dropped' : 'typed';
  }
}

/** An edit ends at the caret, which settles where it was among characters that are alike. */
function difference(before: string[], { value, caret }: FieldChange) {
  const now = plain(value);
  const most = Math.min(before.length, plain(value.slice(caret)).length);
  let after = 0;
  while (after < most && before.at(-1 - after) === now.at(-1 - after)) after++;
  const shorter = Math.min(before.length, now.length) - after;
  let same = 0;
  while (same < shorter && before[same] === now[same]) same++;
  return { removed: before.length - after - same, added: now.slice(same, now.length - after), after };
}
