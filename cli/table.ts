/** Columns lined up. No text can add a line. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? [];
  const line = (row: readonly string[]) =>
    row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ');
  return rows
    .map((row) =>
      line(row)
        .trimEnd()
        .replace(/\p{Cc}/gu, '?'),
    )
    .join('\n');
}
