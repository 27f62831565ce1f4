// The page's keyboard without a page: events as a system reports them go in, and the host's reports come out.
import { SimulatedClock } from 'xstate';
import { HidState } from '../../../../gadget/hid-reports.js';
import { HAND_BACK, USAGE_BY_NAME } from '../../../../model/input/keys.js';
import { HostKeys } from '../../../../web/call/input/keyboard/host-keys.js';
import { KeyReader } from '../../../../web/call/input/keyboard/key-reader.js';
import { KeyTranslator } from '../../../../web/call/input/keyboard/key-translator.js';
import { pressesIn } from '../../../support/host/key-presses.js';

const flagsIn = (names) => new Set(names.split(' ').filter(Boolean));

export function typist(system, { keymap = undefined, ...choices } = {}) {
  const time = new SimulatedClock();
  const clock = Object.assign(time, { nowUs: () => time.now() * 1000 });
  const state = new HidState();
  const seen = { inputs: [], reports: [], refused: [], handedBack: 0, capsLock: false };
  const send = (input) => {
    seen.inputs.push(input);
    seen.reports.push(...state.apply(input).map(({ data }) => [...data]));
  };
  const keys = new HostKeys(send, () => seen.capsLock, clock);
  const translator = new KeyTranslator(
    { system, characters: false, commandAsCtrl: false, handBack: HAND_BACK, ...choices },
    {
      keys,
      keymap: () => keymap,
      refuse: (text) => seen.refused.push(text),
      handBack: () => seen.handedBack++,
    },
  );
  const reader = new KeyReader(system, clock, translator);
  const event =
    (down, repeat = false) =>
    (code, key = code.replace(/^(Control|Shift|Alt|Meta).+/, '$1'), flags = '', atMs = time.now()) =>
      reader.read({ down, repeat, code, key, flags: flagsIn(flags), atMs });
  const down = event(true);
  const up = event(false);
  return Object.assign(seen, {
    translator,
    down,
    up,
    repeat: event(true, true),
    tap: (...args) => (down(...args), up(...args)),
    wait: (ms) => time.increment(ms),
    move: (flags = '') => (reader.restate(flagsIn(flags)), translator.point(false)),
    click: (flags = '') => (reader.restate(flagsIn(flags)), translator.point(true)),
    wheel: (flags = '') => [reader.wheel(flagsIn(flags)), translator.point(true)][0],
    presses: () => pressesIn(seen.reports).join(' '),
    held: () => seen.reports.at(-1)?.some(Boolean) ?? false,
    modifiers: () => seen.reports.at(-1)?.[0] ?? 0,
    /** How many key-downs of one key were sent. */
    downs: (name) => seen.inputs.filter(({ code, down }) => down && code === USAGE_BY_NAME.get(name)).length,
  });
}
