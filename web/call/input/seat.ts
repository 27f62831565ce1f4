// What the parts of the page's input are given.
import type { InputSender } from '../../../actors/client/seat/input/input-sender.js';
import type { Input } from '../../../model/seat.js';
import type { Preferences } from '../preferences.js';
import type { Session } from '../connect/relay-connection.js';
import type { HostKeyboardSetting } from './host-keyboard.js';
import type { Ask } from './paste/layout-dialog.js';

/** A share of the one stream of input, which stays open until every share has ended and the host has caught up. */
export interface Turn {
  readonly sender: InputSender;
  /** Aborts when the stream closes, as it does with the call or a refusal. */
  readonly signal: AbortSignal;
  end(): void;
}

/** The user's hold on the host's keyboard and mouse. */
export interface Control {
  readonly seat: Seat;
  /** Aborts when control ends. */
  readonly signal: AbortSignal;
  readonly send: (input: Input) => void;
  readonly end: () => void;
}

export interface Seat {
  readonly session: Session;
  readonly preferences: Preferences;
  readonly hostKeyboard: HostKeyboardSetting;
  readonly controlling: boolean;
  /** The host's light, as it was last heard of. Undefined where it is not known. */
  readonly capsLock: boolean | undefined;
  /** Undefined outside a call, and for a browser that may not type, which is then told so. */
  take(): Turn | undefined;
  readonly ask: Ask;
  /** Takes control, unless it is held already. Undefined if it cannot be had. */
  control(): Control | undefined;
  /** Shows a hint over the host's screen for a few seconds. */
  say(text: string): void;
}
