// Text from a relay, a caller or a device must not drive a terminal, add a line, or reorder what stands beside it.

const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** One line that shows as it is. */
export const printable = (text: string): string => text.replace(UNPRINTABLE, '?');

/** The same JSON, with escapes for what `JSON.stringify` leaves raw: DEL, C1 controls, separators and bidi controls. */
export const escapedJson = (json: string): string =>
  json.replace(UNPRINTABLE, (character) =>
    character === '\n' ? character : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

/** Indented JSON that loses nothing, and is safe on a terminal. */
export const printableJson = (value: unknown): string => escapedJson(JSON.stringify(value, null, 2));
