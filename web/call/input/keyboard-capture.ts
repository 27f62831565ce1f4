// Turns the page's key events into the host's keys.
import type { Stroke } from '../../../model/input/keymap.js';
import { USAGE_BY_NAME } from '../../../model/input/keys.js';
import { pageClock } from '../clock.js';
import { elements } from '../view-state.js';
import { HostKeys } from './keyboard/host-keys.js';
import { KeyReader } from './keyboard/key-reader.js';
import { FLAGS, systemOf, type Flags, type KeyReport } from './keyboard/key-report.js';
import { KeyTranslator } from './keyboard/key-translator.js';
import { TextField } from './keyboard/text-field.js';
import type { Control, Seat } from './seat.js';

export const OWN_SYSTEM = systemOf(navigator.platform);

const flagsOf = (event: KeyboardEvent | MouseEvent): Flags =>
  new Set(FLAGS.filter((flag) => event.getModifierState(flag)));

function reportOf(event: KeyboardEvent): KeyReport {
  const { type, code, key, repeat, timeStamp } = event;
  return { down: type === 'keydown', code, key, repeat, flags: flagsOf(event), atMs: timeStamp };
}

/** Says why some text was not typed. */
function refuse(seat: Seat, text: string): void {
  const host = seat.hostKeyboard.current;
  if (host) return seat.say(`The host's layout, ${host.layout}, cannot type "${text}".`);
  seat.say("Nothing was typed, since the host's layout was not known.");
  void seat.hostKeyboard.require();
}

/** The keyboard for as long as one control lasts. */
class KeyboardCapture {
  readonly field: TextField;
  private readonly translator: KeyTranslator;
  private readonly reader: KeyReader;

  constructor({ seat, signal, send, end }: Control) {
    const { sendCharacters: characters, commandAsCtrl } = seat.preferences;
    const handBack = seat.preferences.handBack.split(' ').flatMap((name) => USAGE_BY_NAME.get(name) ?? []);
    // Handing back lets every key go, in the middle of the event that did it.
    const sendInControl: typeof send = (input) => void (signal.aborted || send(input));
    const keys = new HostKeys(sendInControl, () => seat.capsLock ?? false, pageClock);
    this.translator = new KeyTranslator(
      { system: OWN_SYSTEM, characters, commandAsCtrl, handBack },
      {
        keys,
        keymap: () => seat.hostKeyboard.current?.keymap,
        refuse: (text) => refuse(seat, text),
        handBack: end,
      },
    );
    this.reader = new KeyReader(OWN_SYSTEM, pageClock, this.translator);
    const say = (text: string): void => seat.say(text);
    this.field = new TextField({ translator: this.translator, system: OWN_SYSTEM, characters, say, signal });
    const area = elements.seat;
    for (const type of ['keydown', 'keyup'] as const)
      area.addEventListener(type, (event) => this.key(event), { signal });
    for (const type of ['pointerdown', 'pointermove', 'pointerup'] as const)
      area.addEventListener(type, (event) => this.point(event), { signal, capture: true });
    // The choice of screen lets every key go while control lasts. A modifier that is still held must go down again.
    const leave = ({ relatedTarget }: FocusEvent) =>
      area.contains(relatedTarget as Node | null) || keys.setModifiers(0);
    area.addEventListener('focusout', leave, { signal });
    signal.addEventListener('abort', () => this.reader.close());
  }

  /** Gives the host the modifiers that are held for a turn of the wheel. Returns whether it may be a pinch. */
  wheel(event: WheelEvent): boolean {
    const pinch = this.reader.wheel(flagsOf(event));
    this.translator.point(true);
    return pinch;
  }

  press(stroke: Stroke, label: string): void {
    this.field.interrupt();
    this.translator.press([stroke], label);
  }

  private key(event: KeyboardEvent): void {
    // Autofill sends a keydown that is no keyboard event.
    if (!(event instanceof KeyboardEvent)) return;
    const report = reportOf(event);
    if (this.field.takes(event, report)) return this.reader.restate(report.flags);
    event.preventDefault();
    this.reader.read(report);
  }

  private point(event: PointerEvent): void {
    this.reader.restate(flagsOf(event));
    // While one button is down, a change of another comes as a move.
    this.translator.point(event.type !== 'pointermove' || event.buttons !== 0);
  }
}

/** By the control's signal, which its copies share. */
const captures = new WeakMap<AbortSignal, KeyboardCapture>();

export function captureKeyboard(control: Control): void {
  captures.set(control.signal, new KeyboardCapture(control));
}

export const keyboardOf = (control: Control): KeyboardCapture => captures.get(control.signal)!;

/** Takes control, and opens the on-screen keyboard. */
export async function openKeyboard(seat: Seat): Promise<void> {
  // A phone opens its keyboard only within the tap, so nothing is awaited if the layout is known.
  if (!seat.hostKeyboard.current && !(await seat.hostKeyboard.require())) return;
  const control = seat.control();
  if (control) keyboardOf(control).field.open();
}
