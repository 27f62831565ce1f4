/**
 * Goal: what the person did with their keyboard, from what their system tells a page. Systems leave key-ups out,
 * add keys that nobody pressed, and say nothing while one of their menus is open. All of that is put right here.
 *
 * Limit: a key whose key-up may never come is a whole press at once, so it cannot be held. Its repeats are presses.
 *
 * Rejected: letting keys go after a while, which either repeats a tap or cuts a held key short.
 */
import type { Clock } from '../../../../model/clock.js';
import { identify, modifierOf, MODIFIERS, usageOf } from './key-report.js';
import type { Flags, KeyReport, Modifier, OwnSystem } from './key-report.js';

/** Windows sends AltGr as left Ctrl and then right Alt, far less than this apart. */
const ALT_GR_MS = 50;
/** A key-up of Caps Lock this soon after its key-down may belong to the same press. */
const CAPS_PRESS_MS = 300;
/** A pinch is over after this long without an event. */
const PINCH_MS = 250;

const LEFT_CTRL = usageOf('ControlLeft');
const RIGHT_ALT = usageOf('AltRight');
const CAPS_LOCK = usageOf('CapsLock');
const PRINT_SCREEN = usageOf('PrintScreen');

/** Keys that an input method takes, keeping one half of the press for itself. */
const HALF_PRESSES =
  /^(Dead|Process|Zenkaku|Hankaku|ZenkakuHankaku|Alphanumeric|Eisu|Hiragana|Katakana|HiraganaKatakana|Romaji|KanaMode|KanjiMode|HangulMode|HanjaMode)$/;

/** A key that is not a modifier. */
export interface Key {
  /** The same from its press to its release. */
  id: string;
  usage: number | undefined;
  /** What it means in the person's layout. */
  meaning: string;
  flags: Flags;
}

export interface KeyListener {
  /** `inferred` is for one that is known to be down, but whose press was not seen. */
  modifierDown(usage: number, how: { inferred: boolean; altGraph: boolean }): void;
  modifierUp(usage: number): void;
  /** It comes again for each repeat. */
  keyDown(key: Key): void;
  keyUp(id: string): void;
  /** A whole press. */
  tap(key: Key): void;
}

export class KeyReader {
  /** The usage of each modifier that is down, by its key's code. An inferred one is under the modifier's name. */
  private readonly modifiers = new Map<string, number>();
  /** The other keys whose press was seen. `spent` ones have been let go already. */
  private readonly keys = new Map<string, { spent: boolean; altGraph: boolean }>();
  /** On Windows, the last left Ctrl. It has a timer while it is held back. */
  private leftCtrl: { atMs: number; timer: unknown } | undefined;
  /** Whether Windows has a left Ctrl down that only stands for AltGr. */
  private falseCtrl = false;
  private lastCapsLock: KeyReport | undefined;
  private pinchTimer: unknown;

  constructor(
    private readonly system: OwnSystem,
    private readonly clock: Pick<Clock, 'setTimeout' | 'clearTimeout'>,
    private readonly listener: KeyListener,
  ) {}

  read(report: KeyReport): void {
    const id = report.code || report.key;
    const usage = this.modifiers.get(id) ?? identify(report, this.system);
    const modifier = modifierOf(usage ?? 0);
    if (this.system === 'windows' && report.down && usage === RIGHT_ALT) this.dropFalseCtrl(report);
    this.sendCtrl();
    // On Linux a modifier's key-down may lack its own flag. With both Shifts down, Windows reports only the last release.
    this.release(report.flags, report.down ? modifier : undefined);
    if (modifier) return this.modifier(report, id, usage!, modifier);
    if (report.down) this.infer(report.flags);
    const key = { id, usage, meaning: report.key, flags: report.flags };
    if (usage === CAPS_LOCK && this.system === 'apple') this.appleCapsLock(report, key);
    else if (report.down) this.press(report, key);
    else this.lift(key);
  }

  /** Takes the flags of any other event, since key events are missed before control and under a menu. */
  restate(flags: Flags): void {
    this.sendCtrl();
    this.release(flags);
    this.infer(flags);
  }

  /**
   * Restates for a wheel event. Browsers report a pinch on a trackpad as the wheel under a Ctrl that has no key
   * events, so such a Ctrl goes up by itself. Returns whether this is one.
   */
  wheel(flags: Flags): boolean {
    this.sendCtrl();
    const unseen = flags.has('Control') && (this.pinchTimer !== undefined || !this.isDown('Control'));
    this.restate(flags);
    if (unseen) this.pinchTimer = this.clock.setTimeout(() => this.modifierUp('Control'), PINCH_MS);
    return unseen;
  }

  close(): void {
    this.clock.clearTimeout(this.leftCtrl?.timer);
    this.clock.clearTimeout(this.pinchTimer);
  }

  private isDown(modifier: Modifier): boolean {
    return [...this.modifiers.values()].some((usage) => modifierOf(usage) === modifier);
  }

  private press(report: KeyReport, key: Key): void {
    // A key that was down before control began, such as the Enter that took it.
    const half = HALF_PRESSES.test(report.key);
    if (report.repeat && !this.keys.has(key.id) && !half) return;
    // Its last key-up was lost.
    if (!report.repeat) this.spend(key.id);
    const underCommand = this.system === 'apple' && report.flags.has('Meta');
    const nowhere = report.code === '' || report.code === 'Unidentified';
    const spent = half || underCommand || nowhere;
    if (spent) this.spend(key.id);
    this.keys.set(key.id, { spent, altGraph: report.key === 'AltGraph' });
    if (spent) this.listener.tap(key);
    else this.listener.keyDown(key);
  }

  private lift(key: Key): void {
    this.spend(key.id);
    // Windows keeps the key-down of Print Screen.
    if (!this.keys.delete(key.id) && key.usage === PRINT_SCREEN) this.listener.tap(key);
  }

  private spend(id: string): void {
    const held = this.keys.get(id);
    if (!held || held.spent) return;
    held.spent = true;
    this.listener.keyUp(id);
  }

  /** Apple's systems report the light: a key-down when it goes on, and a key-up, or in Firefox a key-down, when it goes off. */
  private appleCapsLock(report: KeyReport, key: Key): void {
    const last = this.lastCapsLock;
    this.lastCapsLock = report;
    const unchanged = last?.flags.has('CapsLock') === report.flags.has('CapsLock');
    const samePress = !report.down && last?.down && unchanged && report.atMs - last.atMs < CAPS_PRESS_MS;
    if (!samePress && !report.repeat) this.listener.tap(key);
  }

  private modifier(report: KeyReport, id: string, usage: number, modifier: Modifier): void {
    if (!report.down) {
      // On Linux the flag may still be set.
      this.modifierUp(id);
      this.modifierUp(modifier);
      return;
    }
    if (report.repeat || this.modifiers.has(id)) return;
    if (this.system !== 'windows' || report.code !== 'ControlLeft' || usage !== LEFT_CTRL)
      return this.modifierDown(id, usage, report.key === 'AltGraph');
    if (this.falseCtrl) return;
    // Any other event sends it on at once, so nothing that depends on it is ever late.
    this.leftCtrl = { atMs: report.atMs, timer: this.clock.setTimeout(() => this.sendCtrl(), ALT_GR_MS) };
  }

  private modifierDown(id: string, usage: number, altGraph: boolean): void {
    // While Command is down no other key's release is reported.
    if (this.system === 'apple' && modifierOf(usage) === 'Meta')
      for (const held of this.keys.keys()) this.spend(held);
    const already = [...this.modifiers.values()].includes(usage);
    this.modifiers.set(id, usage);
    if (!already) this.listener.modifierDown(usage, { inferred: id === modifierOf(usage), altGraph });
  }

  private modifierUp(id: string): void {
    const usage = this.modifiers.get(id);
    if (usage === undefined) return;
    this.modifiers.delete(id);
    if ([...this.modifiers.values()].includes(usage)) return;
    if (usage === RIGHT_ALT) this.falseCtrl = false;
    this.listener.modifierUp(usage);
  }

  private sendCtrl(): void {
    if (this.leftCtrl?.timer === undefined) return;
    this.clock.clearTimeout(this.leftCtrl.timer);
    this.leftCtrl.timer = undefined;
    this.modifierDown('ControlLeft', LEFT_CTRL, false);
  }

  /** The events' own times decide, since a busy page may run the timer between the two. */
  private dropFalseCtrl({ key, flags, atMs }: KeyReport): void {
    const altGr = key === 'AltGraph' || flags.has('AltGraph');
    if (!altGr || !this.leftCtrl || atMs - this.leftCtrl.atMs >= ALT_GR_MS) return;
    this.clock.clearTimeout(this.leftCtrl.timer);
    this.leftCtrl = undefined;
    this.falseCtrl = true;
    this.modifierUp('ControlLeft');
  }

  /** Lets go of each modifier that the flags say is up. */
  private release(flags: Flags, except?: Modifier): void {
    this.clock.clearTimeout(this.pinchTimer);
    this.pinchTimer = undefined;
    for (const [id, usage] of this.modifiers) {
      const modifier = modifierOf(usage)!;
      // AltGraph takes the place of Alt's flag, and on Windows of Ctrl's too.
      const hidden = modifier === 'Alt' || (modifier === 'Control' && this.system === 'windows');
      // Where Windows does not say AltGraph for AltGr, it says both Ctrl and Alt.
      const flagged = flags.has(modifier) && (flags.has('Control') || !this.falseCtrl || usage !== RIGHT_ALT);
      if (modifier !== except && !flagged && !(hidden && flags.has('AltGraph'))) this.modifierUp(id);
    }
  }

  /** Presses each modifier that the flags say is down. They do not tell the side, so it is the left one. */
  private infer(flags: Flags): void {
    // Firefox sets it for Option too. A layout such as Neo has it on keys that are sent by their position.
    const altGr = flags.has('AltGraph') && this.system !== 'apple';
    if (altGr && !this.isDown('Alt') && ![...this.keys.values()].some((key) => key.altGraph))
      this.modifierDown('Alt', RIGHT_ALT, true);
    const ctrlIsFalse = this.falseCtrl || (altGr && this.system === 'windows');
    for (const modifier of MODIFIERS)
      if (flags.has(modifier) && !this.isDown(modifier) && !(modifier === 'Control' && ctrlIsFalse))
        this.modifierDown(modifier, usageOf(`${modifier}Left`), false);
  }
}
