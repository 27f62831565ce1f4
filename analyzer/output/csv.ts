import { printable } from '../../model/basics/printable.js';

export type Cell = string | number | boolean | null | undefined;

/** Text that a spreadsheet would run as a formula gets an apostrophe in front. */
function cell(value: Cell): string {
  if (typeof value !== 'string') return `${value ?? ''}`;
  const formula = /^[=+\-@]/.test(value) && !/^-?\d+(\.\d+)?$/.test(value);
  const text = printable(formula ? `'${value}` : value);
  return /[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export const csv = (rows: readonly Record<string, Cell>[], columns = Object.keys(rows[0] ?? {})): string =>
  [columns, ...rows.map((row) => columns.map((column) => row[column]))]
    .map((row) => `${row.map(cell).join(',')}\n`)
    .join('');
