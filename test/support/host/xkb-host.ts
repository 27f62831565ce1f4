// A Linux host's keyboard: libxkbcommon reads the reports. It shares nothing with Farcam's tables or their generator.
import koffi from 'koffi';
import { needPackages } from '../need-packages.js';

/** Linux's hid_keyboard[], for the usages from 4 to 57 and a few more. */
const CODES = new Map([
  ...[
    30, 48, 46, 32, 18, 33, 34, 35, 23, 36, 37, 38, 50, 49, 24, 25, 16, 19, 31, 20, 22, 47, 17, 45, 21, 44, 2,
    3, 4, 5, 6, 7, 8, 9, 10, 11, 28, 1, 14, 15, 57, 12, 13, 26, 27, 43, 43, 39, 40, 41, 51, 52, 53, 58,
  ].map((code, at) => [4 + at, code] as const),
  ...[29, 42, 56, 125, 97, 54, 100, 126].map((code, at) => [224 + at, code] as const),
  [100, 86],
  [135, 89],
  [137, 124],
]);
const COMPOSING = 1;
const COMPOSED = 2;

function load() {
  needPackages('libxkbcommon0', 'xkb-data', 'libx11-data');
  const library = koffi.load('libxkbcommon.so.0');
  const fn = (result, name, ...takes) => library.func(`xkb_${name}`, result, takes);
  const P = 'void *';
  const context = fn(P, 'context_new', 'int')(0);
  fn('void', 'context_set_log_level', P, 'int')(context, 10);
  return {
    context,
    table: fn(P, 'compose_table_new_from_locale', P, 'str', 'int')(context, 'en_US.UTF-8', 0),
    keymap: fn(P, 'keymap_new_from_names', P, 'const char **', 'int'),
    freeKeymap: fn('void', 'keymap_unref', P),
    state: fn(P, 'state_new', P),
    freeState: fn('void', 'state_unref', P),
    key: fn('int', 'state_update_key', P, 'uint', 'int'),
    mask: fn('int', 'state_update_mask', P, ...Array(6).fill('uint')),
    light: fn('int', 'state_led_name_is_active', P, 'str'),
    isActive: fn('int', 'state_mod_name_is_active', P, 'str', 'int'),
    keysym: fn('uint', 'state_key_get_one_sym', P, 'uint'),
    text: fn('int', 'state_key_get_utf8', P, 'uint', P, 'size_t'),
    composer: fn(P, 'compose_state_new', P, 'int'),
    feed: fn('int', 'compose_state_feed', P, 'uint'),
    status: fn('int', 'compose_state_get_status', P),
    composed: fn('int', 'compose_state_get_utf8', P, P, 'size_t'),
    reset: fn('void', 'compose_state_reset', P),
  };
}
let loaded;

export function xkbHost(name: string, { capsLock = false } = {}) {
  const xkb = (loaded ??= load());
  const [layout, variant] = name.split(/[()]/);
  const keymap = xkb.keymap(xkb.context, ['evdev', 'pc105', layout, variant ?? '', ''], 0);
  const state = xkb.state(keymap);
  const composer = xkb.composer(xkb.table, 0);
  const buffer = Buffer.alloc(64);
  if (capsLock) xkb.mask(state, 0, 0, 2, 0, 0, 0);
  let held: number[] = [];

  function press(code: number): string {
    // A key under Ctrl, Alt or Super is a shortcut, whatever its keysym.
    if (['Control', 'Mod1', 'Mod4'].some((modifier) => xkb.isActive(state, modifier, 8) > 0))
      return '<shortcut>';
    xkb.feed(composer, xkb.keysym(state, code));
    const status = xkb.status(composer);
    if (status === COMPOSING) return '';
    if (status === 0) return buffer.toString('utf8', 0, xkb.text(state, code, buffer, buffer.length));
    const text =
      status === COMPOSED ? buffer.toString('utf8', 0, xkb.composed(composer, buffer, buffer.length)) : '';
    xkb.reset(composer);
    return text;
  }

  return {
    /** What one keyboard report types. */
    read([modifiers, , ...keys]: Iterable<number>): string {
      const now = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((bit) => ((modifiers >> bit) & 1 ? 224 + bit : []));
      now.push(...keys.filter(Boolean));
      let typed = '';
      for (const usage of held) if (!now.includes(usage)) xkb.key(state, CODES.get(usage) + 8, 0);
      for (const usage of now.filter((each) => !held.includes(each))) {
        if (usage < 224) typed += press(CODES.get(usage) + 8);
        xkb.key(state, CODES.get(usage) + 8, 1);
      }
      held = now;
      return typed.replace('\r', '\n');
    },
    get capsLock(): boolean {
      return xkb.light(state, 'Caps Lock') > 0;
    },
    close(): void {
      xkb.freeState(state);
      xkb.freeKeymap(keymap);
    },
  };
}
