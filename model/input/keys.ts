// Keys by position: a browser's name for each, its HID usage, and its Linux event code.

/** A run of consecutive usages. Each entry is a name and, if Linux has one for that usage, a colon and its code. */
const run = (first: number, entries: string) =>
  entries.split(' ').map((entry, at) => ({
    name: entry.split(':')[0]!,
    usage: first + at,
    linux: Number(entry.split(':')[1] ?? 0),
  }));

const LETTERS = [
  30, 48, 46, 32, 18, 33, 34, 35, 23, 36, 37, 38, 50, 49, 24, 25, 16, 19, 31, 20, 22, 47, 17, 45, 21, 44,
];

const KEYS = [
  ...LETTERS.map((linux, at) => ({ name: `Key${String.fromCharCode(65 + at)}`, usage: 4 + at, linux })),
  ...[...'1234567890'].map((digit, at) => ({ name: `Digit${digit}`, usage: 30 + at, linux: 2 + at })),
  ...run(
    40,
    'Enter:28 Escape:1 Backspace:14 Tab:15 Space:57 Minus:12 Equal:13 BracketLeft:26 BracketRight:27 Backslash:43',
  ),
  ...run(51, 'Semicolon:39 Quote:40 Backquote:41 Comma:51 Period:52 Slash:53 CapsLock:58'),
  ...run(58, 'F1:59 F2:60 F3:61 F4:62 F5:63 F6:64 F7:65 F8:66 F9:67 F10:68 F11:87 F12:88'),
  ...run(
    70,
    'PrintScreen:99 ScrollLock:70 Pause:119 Insert:110 Home:102 PageUp:104 Delete:111 End:107 PageDown:109',
  ),
  ...run(79, 'ArrowRight:106 ArrowLeft:105 ArrowDown:108 ArrowUp:103 NumLock:69'),
  ...run(84, 'NumpadDivide:98 NumpadMultiply:55 NumpadSubtract:74 NumpadAdd:78 NumpadEnter:96'),
  ...[79, 80, 81, 75, 76, 77, 71, 72, 73, 82].map((linux, at) => ({
    name: `Numpad${(at + 1) % 10}`,
    usage: 89 + at,
    linux,
  })),
  ...run(99, 'NumpadDecimal:83 IntlBackslash:86 ContextMenu:127 Power:116 NumpadEqual:117'),
  ...Array.from({ length: 12 }, (_, at) => ({ name: `F${13 + at}`, usage: 104 + at, linux: 183 + at })),
  ...run(116, 'Open:134 Help:138 Props:130 Select:132 BrowserStop:128 Again:129 Undo:131 Cut:137 Copy:133'),
  ...run(125, 'Paste:135 Find:136 AudioVolumeMute:113 AudioVolumeUp:115 AudioVolumeDown:114'),
  ...run(133, 'NumpadComma:121'),
  ...run(135, 'IntlRo:89 KanaMode:93 IntlYen:124 Convert:92 NonConvert:94'),
  ...run(144, 'Lang1:122 Lang2:123 Lang3:90 Lang4:91 Lang5:85'),
  ...run(155, 'Abort'),
  ...run(182, 'NumpadParenLeft:179 NumpadParenRight:180'),
  ...run(187, 'NumpadBackspace'),
  ...run(204, 'NumpadHash'),
  ...run(208, 'NumpadMemoryStore NumpadMemoryRecall NumpadMemoryClear NumpadMemoryAdd NumpadMemorySubtract'),
  ...run(216, 'NumpadClear NumpadClearEntry'),
  ...run(
    224,
    'ControlLeft:29 ShiftLeft:42 AltLeft:56 MetaLeft:125 ControlRight:97 ShiftRight:54 AltRight:100 MetaRight:126',
  ),
];

export const USAGE_BY_NAME = new Map(KEYS.map(({ name, usage }) => [name, usage]));
export const USAGE_BY_LINUX_CODE = new Map(
  KEYS.filter(({ linux }) => linux).map(({ linux, usage }) => [linux, usage]),
);

/** Usages from here on are the bits of a report's first byte. */
export const FIRST_MODIFIER = 224;
/** Right Ctrl, and for keyboards that lack it right Command, hand control back and never reach the host. */
export const HAND_BACK: readonly number[] = [228, 231];
