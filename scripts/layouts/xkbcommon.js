// The little of libxkbcommon and libxkbregistry that the generator needs.
import { Buffer } from 'node:buffer';
import koffi from 'koffi';

const common = koffi.load('libxkbcommon.so.0');
const registry = koffi.load('libxkbregistry.so.0');
const RuleNames = koffi.struct({ rules: 'str', model: 'str', layout: 'str', variant: 'str', options: 'str' });

/** Binds each C declaration under its name without the library's prefix. */
const bind = (library, declarations) =>
  Object.fromEntries(declarations.map((each) => [/xkb_(\w+)\(/.exec(each)[1], library.func(each)]));

const xkb = bind(common, [
  'void *xkb_context_new(int)',
  'void xkb_context_set_log_level(void *, int)',
  'void *xkb_state_new(void *)',
  'void xkb_state_unref(void *)',
  'int xkb_state_update_key(void *, uint32_t, int)',
  'int xkb_state_update_mask(void *, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t, uint32_t)',
  'uint32_t xkb_state_key_get_one_sym(void *, uint32_t)',
  'uint32_t xkb_keysym_to_utf32(uint32_t)',
  'uint32_t xkb_utf32_to_keysym(uint32_t)',
  'void *xkb_compose_table_new_from_locale(void *, str, int)',
  'void *xkb_compose_state_new(void *, int)',
  'void xkb_compose_state_reset(void *)',
  'int xkb_compose_state_feed(void *, uint32_t)',
  'int xkb_compose_state_get_status(void *)',
  'int xkb_compose_state_get_utf8(void *, void *, size_t)',
]);
const newKeymap = common.func('xkb_keymap_new_from_names', 'void *', [
  'void *',
  koffi.pointer(RuleNames),
  'int',
]);
const rxkb = bind(registry, [
  'void *rxkb_context_new(int)',
  'bool rxkb_context_parse(void *, str)',
  'void *rxkb_layout_first(void *)',
  'void *rxkb_layout_next(void *)',
  'str rxkb_layout_get_name(void *)',
  'str rxkb_layout_get_variant(void *)',
  'str rxkb_layout_get_description(void *)',
  'void *rxkb_layout_get_iso639_first(void *)',
  'void *rxkb_iso639_code_next(void *)',
  'str rxkb_iso639_code_get_code(void *)',
]);

const LOAD_EXOTIC_RULES = 2;
const LOG_CRITICAL = 10;
const LOCK_MASK = 2;
/** An X key code is the Linux one plus this. */
const KEY_CODE_OFFSET = 8;
const COMPOSE_STATES = ['nothing', 'composing', 'composed', 'cancelled'];

const context = xkb.context_new(0);
xkb.context_set_log_level(context, LOG_CRITICAL);
const composer = xkb.compose_state_new(xkb.compose_table_new_from_locale(context, 'en_US.UTF-8', 0), 0);

export const codePointOf = xkb.keysym_to_utf32;
export const usualKeysymOf = (character) => xkb.utf32_to_keysym(character.codePointAt(0));

function* chain(first, next) {
  for (let each = first; each; each = next(each)) yield each;
}

/** Every layout and variant, the rare ones included. `languages` are ISO 639 codes. */
export function listLayouts() {
  const list = rxkb.context_new(LOAD_EXOTIC_RULES);
  if (!rxkb.context_parse(list, 'evdev'))
    throw new Error('Cannot read the list of layouts. Install xkb-data.');
  return [...chain(rxkb.layout_first(list), rxkb.layout_next)].map((each) => ({
    layout: rxkb.layout_get_name(each),
    variant: rxkb.layout_get_variant(each) ?? '',
    description: rxkb.layout_get_description(each),
    languages: [...chain(rxkb.layout_get_iso639_first(each), rxkb.iso639_code_next)].map((code) =>
      rxkb.iso639_code_get_code(code),
    ),
  }));
}

/** Null if it does not compile. */
export const compile = ({ layout, variant }) =>
  newKeymap(context, { rules: 'evdev', model: 'pc105', layout, variant, options: '' }, 0);

/** Holds the keys `held` in turn, then looks at each of `keys`. Returns the keysyms of both. Keys are Linux codes. */
export function keysyms(keymap, { held, keys, capsLock }) {
  const state = xkb.state_new(keymap);
  if (capsLock) xkb.state_update_mask(state, 0, 0, LOCK_MASK, 0, 0, 0);
  const look = (key) => xkb.state_key_get_one_sym(state, key + KEY_CODE_OFFSET);
  const modifiers = held.map((key) => {
    const keysym = look(key);
    xkb.state_update_key(state, key + KEY_CODE_OFFSET, 1);
    return keysym;
  });
  const typed = keys.map(look);
  xkb.state_unref(state);
  return { modifiers, typed };
}

/** Where a sequence of keysyms leaves the compose table, and the text that it made. */
export function compose(sequence) {
  xkb.compose_state_reset(composer);
  for (const keysym of sequence) xkb.compose_state_feed(composer, keysym);
  const state = COMPOSE_STATES[xkb.compose_state_get_status(composer)];
  if (state !== 'composed') return { state, text: '' };
  const bytes = Buffer.alloc(64);
  return {
    state,
    text: bytes.toString('utf8', 0, xkb.compose_state_get_utf8(composer, bytes, bytes.length)),
  };
}
