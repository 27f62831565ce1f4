import { printable } from '../../model/basics/printable.js';

/** The widest that a column is padded, so that one long cell does not push the other rows off the screen. */
const MAX_PADDED = 80;

/** Columns lined up. No text can add a line. */
export function table(rows: readonly (readonly string[])[]): string {
  const widthOf = (column: number): number =>
    Math.min(
      MAX_PADDED,
      rows.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0),
    );
  const widths = rows[0]?.map((_, column) => widthOf(column)) ?? [];
  const line = (row: readonly string[]) =>
    row.map((cell, column) => printable(cell).padEnd(widths[column] ?? 0)).join('  ');
  return rows.map((row) => line(row).trimEnd()).join('\n');
}
