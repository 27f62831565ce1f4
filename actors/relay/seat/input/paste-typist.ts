import { keyboardReport } from '../../../../gadget/hid-reports.js';
import { CAPS_LOCK_US } from '../../../../machines/relay/seat/input-pace.js';
import { every, type Clock } from '../../../../model/clock.js';
import { UsageError } from '../../../../model/errors.js';
import { CAPS_LOCK, strokesFor, type KeyTable, type Stroke } from '../../../../model/input/keymap.js';
import { checkPaste, missingFrom } from '../../../../model/input/paste-text.js';
import type { Pasted } from '../../../../model/seat.js';
import type { ReportQueue } from './report-queue.js';

/** Time for the host to change its light. */
const LIGHT_US = 1_000_000;
const STAYS_ON = 'Caps Lock is on at the host, and its key does not turn it off.';

export interface PastePlan {
  characters: string[];
  table: KeyTable;
  /** The host's light. It is read for each character, since somebody at the host may press the key. */
  capsLock: () => boolean;
}

export interface TypistOptions {
  /** Characters a second. */
  rate: number;
  /** Whether to go on now. */
  mayType(): boolean;
  /** The host has taken the last character, or no more can be typed. */
  done(): void;
}

/** It throws unless the whole text can be typed. */
export function planPaste(text: string, table: KeyTable, capsLock: () => boolean): PastePlan {
  const characters = checkPaste(text, table);
  if (missingFrom(characters, table, capsLock()).length > 0)
    throw new UsageError(`${STAYS_ON} Nothing was typed.`);
  return { characters, table, capsLock };
}

/** Some hosts miss a modifier that comes in the same report as its key. */
const reportsOf = ({ usage, modifiers }: Stroke) => [
  ...(modifiers ? [keyboardReport(modifiers, [])] : []),
  keyboardReport(modifiers, [usage]),
  keyboardReport(0, []),
];

/**
 * Types one text. A character counts once the host has taken all of its reports.
 * Where Caps Lock is in the way, it goes off once, and comes on again after the last character.
 */
export class PasteTypist {
  private begun = 0;
  private taken = 0;
  private holdsCapsLock = false;
  private failure = '';
  private readonly stopTyping: () => void;
  private outcome: Omit<Pasted, 'seq'> | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly reports: ReportQueue,
    private readonly plan: PastePlan,
    private readonly options: TypistOptions,
  ) {
    const steps = this.steps();
    this.stopTyping = every(clock, 1000 / options.rate, () => {
      if (!reports.idle) return;
      this.taken = this.begun;
      if (steps.next().done) options.done();
    });
  }

  get progress(): Omit<Pasted, 'seq'> {
    if (this.outcome) return this.outcome;
    const typed = this.reports.idle ? this.begun : this.taken;
    return { typed, total: this.plan.characters.length, ended: false, error: '' };
  }

  /** `why` is said if some of the text is left. */
  stop(why: string): void {
    const { typed, total } = this.progress;
    const error =
      typed < total
        ? `${why || this.failure} The paste stopped after ${typed} of ${total} characters.`.trim()
        : '';
    this.outcome ??= { typed, total, ended: true, error };
    this.stopTyping();
    this.letCapsLockGo();
  }

  /** Each step runs when the host has taken the reports of the one before. */
  private *steps(): Generator<void> {
    const { characters, table, capsLock } = this.plan;
    let turnedOff = false;
    for (const character of characters) {
      while (!this.options.mayType()) yield;
      if (strokesFor(character, table, capsLock())?.[0] === CAPS_LOCK) {
        yield* this.switchCapsLock(false);
        turnedOff = true;
      }
      const strokes = strokesFor(character, table, capsLock());
      if (!strokes || strokes[0] === CAPS_LOCK) return void (this.failure = STAYS_ON);
      this.begun++;
      yield this.reports.push(strokes.flatMap(reportsOf));
    }
    if (turnedOff && !capsLock()) yield* this.switchCapsLock(true);
  }

  private *switchCapsLock(on: boolean): Generator<void> {
    const { clock } = this;
    this.holdsCapsLock = true;
    yield this.reports.push([keyboardReport(0, [CAPS_LOCK.usage])]);
    const downUs = clock.nowUs();
    while (clock.nowUs() - downUs < CAPS_LOCK_US) yield;
    yield this.letCapsLockGo();
    const upUs = clock.nowUs();
    while (this.plan.capsLock() !== on && clock.nowUs() - upUs < LIGHT_US) yield;
  }

  private letCapsLockGo(): void {
    if (!this.holdsCapsLock) return;
    this.holdsCapsLock = false;
    this.reports.push([keyboardReport(0, [])]);
  }
}
