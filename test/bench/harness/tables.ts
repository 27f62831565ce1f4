// A benchmark's tables. Each seed's run gives the same table again, and a cell sums them up.
import { median } from '../../../model/basics/numbers.js';

const MISSED = '✗';

/** By title: `{ note, runs }`, where a run has each row's figures by column, and its `targets`. */
const tables = new Map();

/** A run that gave no figure counts as the worst. A string of digits keeps its own precision. */
const numberOf = (value) => (Number.isNaN(value) || value === null ? Infinity : Number(value));
const isFigure = (value) => value === null || typeof value === 'number' || /^-?\d+(\.\d+)?$/.test(value);

/** The median, and the range if there is one. */
export function spread(values) {
  if (!values.every(isFigure)) return [...new Set(values)].join(', ');
  const numbers = values.map(numberOf);
  const decimals = values.find((value) => typeof value === 'string')?.split('.')[1]?.length;
  const written = (number) => {
    if (!Number.isFinite(number)) return 'none';
    return decimals
      ? number.toFixed(decimals)
      : String(Number(number.toFixed(Math.abs(number) < 100 ? 1 : 0)));
  };
  const [middle, low, high] = [median(numbers), Math.min(...numbers), Math.max(...numbers)].map(written);
  return low === high ? middle : `${middle} (${low}–${high})`;
}

const unique = (list) => [...new Set(list)];

/** A figure misses its target unless most runs meet it, so with an odd count of runs when its median misses. */
export function summarise(title, { note, runs }) {
  const cells = {};
  const misses = [];
  /** The rows that have each target. */
  const targets = {};
  for (const name of unique(runs.flatMap(Object.keys))) {
    const rows = runs.map((run) => run[name]).filter(Boolean);
    cells[name] = {};
    for (const column of unique(rows.flatMap((row) => Object.keys({ ...row, ...row.targets })))) {
      const values = rows.map((row) => row[column]).filter((value) => value !== undefined);
      const words = rows.find((row) => row.targets?.[column])?.targets[column].words;
      if (column === 'targets' || (values.length === 0 && !words)) continue;
      cells[name][column] = values.length > 0 ? spread(values) : 'none';
      if (!words) continue;
      (targets[`${column}: ${words}`] ??= []).push(name);
      if (rows.filter((row) => row.targets?.[column]?.holds(row[column])).length > rows.length / 2) continue;
      misses.push(`${name}: ${column} is ${cells[name][column]}, and should be ${words}`);
      cells[name][column] += ` ${MISSED}`;
    }
  }
  return { title, note, cells, targets, misses };
}

export function markdownOf({ title, note, cells, targets }) {
  const rows = Object.entries(cells);
  const columns = unique(rows.flatMap(([, row]) => Object.keys(row)));
  const line = (texts) => `| ${texts.join(' | ')} |`;
  const aims = Object.entries(targets).map(([words, names]) =>
    names.length === rows.length ? words : `${words} (${names.join('; ')})`,
  );
  const table = [
    line(['', ...columns]),
    line(['---', ...columns.map(() => '---')]),
    ...rows.map(([name, row]) => line([name, ...columns.map((column) => row[column] ?? '')])),
  ];
  const footer = [note, aims.length > 0 && `Targets, with ${MISSED} on a miss. ${aims.join('. ')}.`];
  return [`${title}:`, table.join('\n'), footer.filter(Boolean).join(' ')].filter(Boolean).join('\n\n');
}

export function printSummary({ title, note, cells }) {
  console.log(`\n${title}`);
  console.table(cells);
  if (note) console.log(note);
}

/** Keeps one run's rows. */
export function keepTable(title, rows, note = undefined) {
  if (!tables.has(title)) tables.set(title, { note, runs: [] });
  tables.get(title).runs.push(rows);
}

/** Prints one run's rows, and keeps them. */
export function printTable(title, rows, note = undefined) {
  if (Object.keys(rows).length === 0) return;
  keepTable(title, rows, note);
  printSummary(summarise(title, { note, runs: [rows] }));
}

/** The summaries of all that was kept since the last call. */
export function takeSummaries() {
  const summaries = [...tables].map(([title, table]) => summarise(title, table));
  tables.clear();
  return summaries;
}
