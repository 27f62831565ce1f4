/**
 * Goal: the keys that the host needs for what the person did, when their keyboard is unlike the host's. With no
 * choice made, each key goes to the same position.
 *
 * Limit: a key that needs other modifiers on the host than the person holds is a whole press, and so is each of its
 * repeats. Otherwise the next move of the mouse, which restates the modifiers, would change what repeats.
 */
import { CAPS_LOCK, SHIFT, shortcutKeyFor, strokesFor } from '../../../../model/input/keymap.js';
import type { Keymap, Stroke } from '../../../../model/input/keymap.js';
import type { HostKeys } from './host-keys.js';
import type { Key, KeyListener } from './key-reader.js';
import { bitOf, isText, modifierOf, usageOf, type Modifier, type OwnSystem } from './key-report.js';

const CTRL = bitOf(usageOf('ControlLeft'));
const SHIFTS = SHIFT | bitOf(usageOf('ShiftRight'));
const ISO_KEYS = ['Backquote', 'IntlBackslash'].map(usageOf);

const stroke = (name: string, modifiers = 0): Stroke => ({ usage: usageOf(name), modifiers });

/** How a PC does what Command and Option do on a Mac with the arrows and the deleting keys. */
const MAC_CHORDS: Record<'Meta' | 'Alt', Record<string, Stroke>> = {
  Meta: {
    ArrowLeft: stroke('Home'),
    ArrowRight: stroke('End'),
    ArrowUp: stroke('Home', CTRL),
    ArrowDown: stroke('End', CTRL),
  },
  Alt: Object.fromEntries(
    ['ArrowLeft', 'ArrowRight', 'Backspace', 'Delete'].map((name) => [name, stroke(name, CTRL)]),
  ),
};

export interface Translation {
  system: OwnSystem;
  /** Send what a key types, and not its position. */
  characters: boolean;
  commandAsCtrl: boolean;
  /** The usages that hand control back. */
  handBack: readonly number[];
}

export interface TranslatorHost {
  keys: HostKeys;
  /** Undefined until somebody has said which layout the host has. */
  keymap(): Keymap | undefined;
  /** Text that was not typed, because the layout lacks it or is unknown. */
  refuse(text: string): void;
  handBack(): void;
}

/** Whether a key types text, and is no shortcut. Option types text, and so does AltGr, which Windows may call Ctrl+Alt. */
export function typesText({ flags }: Pick<Key, 'flags'>, system: OwnSystem): boolean {
  if (flags.has('Meta')) return false;
  if (system === 'apple') return !flags.has('Control');
  if (system === 'windows' && flags.has('AltGraph')) return true;
  return !flags.has('Control') && !flags.has('Alt');
}

export class KeyTranslator implements KeyListener {
  /** Set while text comes from a field, as with `characters`. */
  readsField = false;
  /**
   * The person's modifiers. A `waiting` one goes to the host only with a key or a click that needs it, since Alt
   * or Win that comes and goes with nothing between opens a menu. `alone` lasts until another key or a click.
   */
  private readonly held = new Map<number, { waiting: boolean; alone: boolean }>();

  constructor(
    private readonly choice: Translation,
    private readonly host: TranslatorHost,
  ) {}

  modifierDown(usage: number, { inferred, altGraph }: { inferred: boolean; altGraph: boolean }): void {
    const { characters, commandAsCtrl, system, handBack } = this.choice;
    if (!inferred && handBack.includes(usage)) return this.host.handBack();
    const modifier = modifierOf(usage);
    const forText = (characters || this.readsField) && (altGraph || system === 'apple');
    const waiting =
      modifier === 'Alt' ? inferred || commandAsCtrl || forText : modifier === 'Meta' && inferred;
    this.held.set(usage, { waiting, alone: !inferred });
    this.stopCharacters();
    if (!waiting) this.host.keys.setModifiers(this.host.keys.modifiers | this.bitFor(usage));
  }

  modifierUp(usage: number): void {
    const { keys } = this.host;
    if (this.held.get(usage)?.alone) keys.setModifiers(keys.modifiers | this.bitFor(usage));
    this.held.delete(usage);
    this.stopCharacters();
    this.settle();
  }

  keyDown(key: Key): void {
    const strokes = this.plan(key);
    const [only, second] = strokes;
    if (only && !second && only.modifiers === this.wanted())
      return this.host.keys.hold(key.id, only, key.meaning);
    this.keyUp(key.id);
    this.press(strokes, key.meaning);
  }

  keyUp(id: string): void {
    this.host.keys.letGo((holder) => holder === id);
  }

  tap(key: Key): void {
    this.press(this.plan(key), key.meaning);
  }

  /** Call it before a pointer's input. `acts` is for a button or the wheel, which need every modifier. */
  point(acts: boolean): void {
    const { keys } = this.host;
    if (acts) this.use();
    for (const [usage, { waiting }] of this.held) {
      const harmless = !waiting && modifierOf(usage) !== 'Alt';
      if (acts || harmless) keys.setModifiers(keys.modifiers | this.bitFor(usage));
    }
  }

  /** Whole presses with exactly these modifiers, whatever the person holds. */
  press(strokes: readonly Stroke[], label: string): void {
    this.use();
    this.host.keys.tap(strokes, label);
    this.settle();
  }

  /** Types all of it after some Backspaces, or refuses and does nothing. */
  type(text: string, backspaces = 0): boolean {
    const characters = [...text.normalize()];
    const plan = characters.map((character) => this.strokesOf(character));
    const missing = characters.filter((_, at) => !plan[at]);
    if (missing.length > 0) {
      this.host.refuse(missing.join(''));
      return false;
    }
    for (let count = 0; count < backspaces; count++) this.press([stroke('Backspace')], 'Backspace');
    plan.forEach((strokes, at) => this.press(strokes!, characters[at]!));
    return true;
  }

  private strokesOf(character: string): Stroke[] | undefined {
    if (character === '\n') return [stroke('Enter')];
    const keymap = this.host.keymap();
    return keymap && strokesFor(character, keymap, this.host.keys.capsLock);
  }

  /** No strokes for a key that is dealt with otherwise. */
  private plan(key: Key): Stroke[] {
    const { characters, handBack, system } = this.choice;
    const { usage, meaning } = key;
    this.use();
    if (usage !== undefined && handBack.includes(usage)) return (this.host.handBack(), []);
    const forText = typesText(key, system);
    // Space is in one place everywhere, and programs give it a meaning with Shift or while it is held.
    const byMeaning = usage === undefined || (characters && meaning !== ' ');
    if (byMeaning && forText && isText(meaning)) {
      const strokes = this.strokesOf(meaning.normalize());
      if (!strokes) this.type(meaning);
      return strokes ?? [];
    }
    // These only change the characters to come, which arrive ready-made.
    const prepares = usage === CAPS_LOCK.usage || /^(Dead|Process|Compose|AltGraph)$/.test(meaning);
    if (characters && prepares && forText) return [];
    const named = byMeaning && isText(meaning) ? this.shortcut(key) : undefined;
    if (named) return [named];
    if (usage === undefined) return [];
    return [this.macChord(meaning) ?? { usage: this.isoKey(usage, meaning), modifiers: this.wanted() }];
  }

  /** Of the two keys that Apple swaps, the one that types the same on the host. A Swedish § is not a British one. */
  private isoKey(usage: number, meaning: string): number {
    if (this.choice.system !== 'apple' || !ISO_KEYS.includes(usage)) return usage;
    const onHost = this.strokesOf(meaning)?.[0]?.usage ?? 0;
    return ISO_KEYS.includes(onHost) ? onHost : usage;
  }

  /** Ctrl+Z is the host's Z, wherever that lies. The row of digits and the number pad are alike everywhere. */
  private shortcut({ id, meaning }: Key): Stroke | undefined {
    const keymap = this.host.keymap();
    const key = keymap && !/^(Digit|Numpad)/.test(id) && shortcutKeyFor(meaning, keymap);
    if (!key) return undefined;
    // The person's Shift belongs to the shortcut with a letter, but with a sign it only chose the sign.
    const kept = /\p{L}/u.test(meaning) ? this.wanted() : this.wanted() & ~SHIFTS;
    return { usage: key.usage, modifiers: kept | key.modifiers };
  }

  private macChord(meaning: string): Stroke | undefined {
    const others = new Set<Modifier | undefined>([...this.held.keys()].map(modifierOf));
    others.delete('Shift');
    const [only] = others;
    if (!this.choice.commandAsCtrl || others.size > 1 || (only !== 'Meta' && only !== 'Alt'))
      return undefined;
    const chord = MAC_CHORDS[only][meaning];
    return chord && { usage: chord.usage, modifiers: chord.modifiers | (this.wanted() & SHIFTS) };
  }

  private bitFor(usage: number): number {
    return this.choice.commandAsCtrl && modifierOf(usage) === 'Meta' ? CTRL : bitOf(usage);
  }

  private wanted(): number {
    return [...this.held.keys()].reduce((bits, usage) => bits | this.bitFor(usage), 0);
  }

  private use(): void {
    for (const modifier of this.held.values()) modifier.alone = false;
  }

  /** Lets go of the modifiers that the person does not hold. */
  private settle(): void {
    this.host.keys.setModifiers(this.host.keys.modifiers & this.wanted());
  }

  /** Under other modifiers the host would repeat another character than the person's key now types. */
  private stopCharacters(): void {
    if (this.choice.characters) this.host.keys.letGo((_, usage) => usage !== usageOf('Space'));
  }
}
