// Which keys type a text, on a host with a given keyboard layout.
import { UsageError } from '../errors.js';
import { MAX_PASTE_CHARACTERS } from '../seat.js';

export interface Stroke {
  usage: number;
  /** The first byte of a keyboard report. */
  modifiers: number;
}

const SHIFT = 0x02;
const ALT_GR = 0x40;
const ENTER = 40;
const TAB = 43;
const SPACE = 44;
/** The keys of each row below: letters, digits, punctuation, and the extra key of European keyboards. */
const USAGES = [
  ...Array.from({ length: 36 }, (_, at) => 4 + at),
  45,
  46,
  47,
  48,
  49,
  51,
  52,
  53,
  54,
  55,
  56,
  100,
];
const LOWER = 'abcdefghijklmnopqrstuvwx';
const UPPER = 'ABCDEFGHIJKLMNOPQRSTUVWX';

interface Layout {
  plain: string;
  shifted: string;
  /** Each character that needs AltGr, by the character that its key types alone. */
  altGr: Record<string, string>;
  /** Dead keys. They wait for a second key, so a space is typed after them. */
  dead: string;
}

export const LAYOUTS: Record<string, Layout> = {
  us: {
    plain: `${LOWER}yz1234567890-=[]\\;'\`,./`,
    shifted: `${UPPER}YZ!@#$%^&*()_+{}|:"~<>?`,
    altGr: {},
    dead: '',
  },
  gb: {
    plain: `${LOWER}yz1234567890-=[]#;'\`,./\\`,
    shifted: `${UPPER}YZ!"£$%^&*()_+{}~:@¬<>?|`,
    altGr: { '€': '4' },
    dead: '',
  },
  de: {
    plain: `${LOWER}zy1234567890ß´ü+#öä^,.-<`,
    shifted: `${UPPER}ZY!"§$%&/()=?\`Ü*'ÖÄ°;:_>`,
    altGr: { '@': 'q', '€': 'e', '{': '7', '[': '8', ']': '9', '}': '0', '\\': 'ß', '~': '+', '|': '<' },
    dead: '^`',
  },
};

function strokesOf(character: string, { plain, shifted, altGr, dead }: Layout): Stroke[] {
  const blank = { '\n': ENTER, '\t': TAB, ' ': SPACE }[character];
  if (blank) return [{ usage: blank, modifiers: 0 }];
  const places = [
    plain.indexOf(character),
    shifted.indexOf(character),
    plain.indexOf(altGr[character] ?? '\0'),
  ];
  const row = places.findIndex((place) => place >= 0);
  // What a space makes of a dead acute differs between hosts.
  if (row < 0 || character === '´') return [];
  const stroke = { usage: USAGES[places[row]!]!, modifiers: [0, SHIFT, ALT_GR][row]! };
  return dead.includes(character) ? [stroke, { usage: SPACE, modifiers: 0 }] : [stroke];
}

const named = (character: string): string =>
  `${/\p{C}|\p{Z}/u.test(character) ? '' : `"${character}" `}U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`;

/** The strokes of each character. It throws unless the whole text can be typed. */
export function planPaste(text: string, layoutName: string): Stroke[][] {
  const layout = Object.hasOwn(LAYOUTS, layoutName) ? LAYOUTS[layoutName] : undefined;
  if (!layout) throw new UsageError(`There is no such layout. Choose ${Object.keys(LAYOUTS).join(', ')}.`);
  const tooLong = new UsageError(
    `At most ${MAX_PASTE_CHARACTERS} characters can be pasted at once. Nothing was typed.`,
  );
  if (text.length > 4 * MAX_PASTE_CHARACTERS) throw tooLong;
  const characters = [
    ...text
      .replace(/^\uFEFF/, '')
      .replace(/\r\n?/g, '\n')
      .normalize(),
  ];
  if (characters.length > MAX_PASTE_CHARACTERS) throw tooLong;
  const plan = characters.map((character) => strokesOf(character, layout));
  const missing = [...new Set(characters.filter((_, at) => plan[at]!.length === 0))];
  if (missing.length === 0) return plan;
  const more = missing.length > 30 ? ` and ${missing.length - 30} more` : '';
  throw new UsageError(
    `The ${layoutName} layout cannot type ${missing.slice(0, 30).map(named).join(', ')}${more}. Nothing was typed.`,
  );
}
