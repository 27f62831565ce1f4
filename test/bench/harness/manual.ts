// Each benchmark owns the text between its two markers in the manual.
import { markdownOf } from './tables.js';

export const MANUAL = 'docs/reference/performance.md';

/** The text up to the end of the first marker, and from the start of the second. */
export function around(text, name) {
  const opening = `<!-- bench ${name} -->`;
  const closing = `<!-- /bench ${name} -->`;
  const from = text.indexOf(opening);
  const to = text.indexOf(closing, from);
  if (from < 0 || to < 0)
    throw new Error(`${MANUAL} has no place for this: add "${opening}" and "${closing}".`);
  return [text.slice(0, from + opening.length), text.slice(to)];
}

/** `variables` are the settings that chose the run, by name. */
export function withTables(text, name, summaries, { computer, seeds, variables }) {
  const [before, after] = around(text, name);
  const command = [...Object.entries(variables).map((pair) => pair.join('=')), `npm run bench -- ${name}`];
  const cells =
    seeds.length > 1 ? `Each cell is the median of ${seeds.length} seeds, with their range.` : 'One run.';
  const origin = `\`${command.join(' ')}\` on ${computer}. ${cells}`;
  return [before, ...summaries.map(markdownOf), origin, after].join('\n\n');
}
