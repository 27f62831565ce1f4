/**
 * Goal: text that no single key names, read from an unseen field that the person's own system types in.
 *
 * An on-screen keyboard names no keys, and rewrites whole words as it goes. A dead key says only that it is one, so
 * for "send characters" the system has to put the character together.
 */
import { elements } from '../../view-state.js';
import { FieldEdits, type Edit } from './field-edits.js';
import { identify, isText, modifierOf, type KeyReport, type OwnSystem } from './key-report.js';
import { typesText, type KeyTranslator } from './key-translator.js';

/** These keys go out at once, and must all be typed before they count as late. A paste is paced. */
const MAX_CHARACTERS = 64;
/** The `keyCode` of any key that an input method has taken. */
const TAKEN = 229;

interface Parts {
  translator: KeyTranslator;
  system: OwnSystem;
  /** Whether the person has chosen to send characters. */
  characters: boolean;
  say: (text: string) => void;
  signal: AbortSignal;
}

export class TextField {
  private readonly field = elements.softKeys;
  private readonly edits = new FieldEdits();
  /** Whether the person has asked for the on-screen keyboard. All plain text then comes through the field. */
  private onScreen = false;
  private opening = false;
  private composing = false;
  /** Whether the last key was a dead key, which the next one completes. */
  private afterDeadKey = false;
  /** Whether a real keyboard is composing. Its drafts are no text, so only the result is typed. */
  private drafting = false;

  constructor(private readonly parts: Parts) {
    const { signal } = parts;
    this.field.addEventListener('input', (event) => this.read((event as InputEvent).inputType), { signal });
    this.field.addEventListener('compositionstart', () => (this.composing = true), { signal });
    this.field.addEventListener('compositionend', () => this.endComposition(), { signal });
    elements.screen.addEventListener('focus', () => this.opening || this.closeKeyboard(), { signal });
    addEventListener('pointerdown', () => this.interrupt(), { signal, capture: true });
    signal.addEventListener('abort', () => this.refill());
    this.refill();
    // Whoever takes control gives the screen the focus next.
    queueMicrotask(() => signal.aborted || this.onScreen || this.closeKeyboard());
  }

  /** Opens the on-screen keyboard. */
  open(): void {
    // A phone opens it only when the focus arrives, so the focus must leave first, and stay away.
    this.opening = true;
    elements.screen.focus({ preventScroll: true });
    this.opening = false;
    this.onScreen = this.parts.translator.readsField = true;
    this.field.inputMode = 'text';
    this.field.focus({ preventScroll: true });
  }

  /** The host's caret may have moved. */
  interrupt(): void {
    this.edits.interrupt();
    // Emptied in the middle of a word, the field would take a late correction for a new word.
    if (!this.composing) this.refill();
  }

  /** Whether a key is left to the field. Any other goes to the host as a key. */
  takes(event: KeyboardEvent, report: KeyReport): boolean {
    const { system } = this.parts;
    const { key, code, flags } = report;
    if (event.target !== this.field || !report.down) return false;
    const modifier = modifierOf(identify(report, system) ?? 0);
    if (modifier === 'Control' || modifier === 'Meta') this.interrupt();
    if ((modifier && key !== 'Compose') || key === 'CapsLock') return false;
    const forText = typesText(report, system);
    const dead = forText && (key === 'Dead' || key === 'Compose');
    const unnamed = code === '' || code === 'Unidentified';
    const taken = event.isComposing || event.keyCode === TAKEN || (unnamed && key === 'Unidentified');
    const edits = key === 'Backspace' || (key === 'Enter' && !flags.has('Shift'));
    const typed = forText && (isText(key) || (edits && !flags.has('Alt')));
    const takes = dead || taken || (typed && (this.onScreen || (this.afterDeadKey && !edits)));
    if (!this.composing) this.drafting = !unnamed && (dead || taken);
    this.afterDeadKey = dead;
    if (!takes) this.interrupt();
    return takes;
  }

  private closeKeyboard(): void {
    this.onScreen = this.parts.translator.readsField = false;
    if (!this.parts.characters) return;
    // A tablet with a real keyboard needs the field, but not the keyboard on its screen.
    this.field.inputMode = matchMedia('(any-pointer: coarse)').matches ? 'none' : 'text';
    this.field.focus({ preventScroll: true });
  }

  private refill(): void {
    this.edits.refill();
    this.restore();
  }

  private restore(): void {
    const { value } = this.edits;
    if (this.field.value !== value) this.field.value = value;
    // Safari gives a field the focus when its selection is set.
    if (this.field.selectionStart !== value.length && document.activeElement === this.field)
      this.field.setSelectionRange(value.length, value.length);
    this.composing = false;
  }

  private endComposition(): void {
    this.composing = false;
    this.read(this.drafting ? 'insertText' : 'insertCompositionText');
    this.drafting = false;
  }

  private read(inputType: string): void {
    if (this.composing && this.drafting) return;
    const change = { value: this.field.value, caret: this.field.selectionEnd, inputType };
    const outcome =
      this.field.value === this.edits.value ? 'typed' : this.edits.read(change, (edit) => this.type(edit));
    if (outcome === 'refused') this.restore();
    if (outcome === 'dropped') this.parts.say('A correction was not typed, since the caret had moved on.');
    if (!this.composing && this.edits.spent) this.refill();
  }

  private type({ text, backspaces }: Edit): boolean {
    if ([...text].length <= MAX_CHARACTERS) return this.parts.translator.type(text, backspaces);
    this.parts.say('That is too much at once. Use Paste, under Keys.');
    return false;
  }
}
