// Edits to a text file that keep every other byte, and can be taken back after the user has edited it too.
import { getBOMEncoding } from 'whatwg-encoding';
import * as z from 'zod';
import { FarcamError } from '../model/errors.js';

const HEADING = '# Added by "farcam setup". "farcam setup --undo" removes it.';
const TURNED_OFF = '#farcam-off# ';

export const lineEditSchema = z.object({
  /** Lines to turn into comments. The first line has index 0. */
  disable: z.array(z.object({ index: z.number().int(), text: z.string() })),
  /** ASCII lines to add at the end. */
  append: z.array(z.string()),
  /** Whether the file's last line had no line ending. */
  unterminated: z.boolean(),
});

export type LineEdit = z.output<typeof lineEditSchema>;

interface Line {
  text: string;
  ending: string;
}

/** Anything but marked UTF-16 is read as Latin-1, in which any bytes survive the way back. */
function decode(bytes: Buffer) {
  const encoding = getBOMEncoding(bytes);
  const ordered = (data: Buffer) => (encoding === 'UTF-16BE' ? Buffer.from(data).swap16() : data);
  const codec = encoding?.startsWith('UTF-16') ? 'utf16le' : 'latin1';
  const content = ordered(bytes).toString(codec);
  const mark = /^(\ufeff|\xef\xbb\xbf)?/.exec(content)?.[0] ?? '';
  const lines: Line[] = [...content.slice(mark.length).matchAll(/([^\r\n]*)(\r\n|\r|\n|$)/g)]
    .filter(([whole]) => whole !== '')
    .map(([, text = '', ending = '']) => ({ text, ending }));
  const encode = () =>
    ordered(Buffer.from(mark + lines.map(({ text, ending }) => text + ending).join(''), codec));
  return { lines, encode };
}

export const linesOf = (bytes: Buffer): string[] => decode(bytes).lines.map(({ text }) => text);

export const lineEdit = (bytes: Buffer, append: string[], disable: LineEdit['disable'] = []): LineEdit => ({
  disable,
  append,
  unterminated: append.length > 0 && decode(bytes).lines.at(-1)?.ending === '',
});

export function applyEdit(bytes: Buffer, { disable, append }: LineEdit): Buffer {
  const { lines, encode } = decode(bytes);
  for (const { index, text } of disable) {
    const line = lines[index];
    if (line?.text !== text) throw new FarcamError('it was changed meanwhile');
    line.text = TURNED_OFF + text;
  }
  if (append.length === 0) return encode();
  const ending = lines[0]?.ending || '\n';
  const last = lines.at(-1);
  if (last) last.ending ||= ending;
  lines.push(...[HEADING, ...append].map((text) => ({ text, ending })));
  return encode();
}

/** A line that the user has changed since is theirs, and stays. */
export function revertEdit(bytes: Buffer, { disable, append, unterminated }: LineEdit): Buffer {
  const { lines, encode } = decode(bytes);
  for (const { text } of disable) {
    const line = lines.find((each) => each.text === TURNED_OFF + text);
    if (line) line.text = text;
  }
  if (append.length === 0) return encode();
  const heading = lines.findLastIndex(({ text }) => text === HEADING);
  for (const added of append.toReversed()) {
    const at = lines.findIndex(({ text }, index) => index > heading && text === added);
    // A filter such as [all] also governs the lines that the user has put after it.
    const governs =
      added.startsWith('[') && (heading < 0 || lines.slice(at + 1).some(({ text }) => text.trim()));
    if (at >= 0 && !governs) lines.splice(at, 1);
  }
  if (heading >= 0) lines.splice(heading, 1);
  const last = lines.at(-1);
  if (last && unterminated && heading === lines.length) last.ending = '';
  return encode();
}
