import { writeFileSync } from 'node:fs';

/** One line for each entry of each part, so that a new release of the source gives a readable difference. */
export function writeTable(name, table) {
  const lines = (entries) => `\n${entries.join(',\n')}\n`;
  const member = (write) => (entry) => `${JSON.stringify(entry[0])}:${write(entry[1])}`;
  function part(value) {
    if (typeof value === 'string') return JSON.stringify(value);
    if (Array.isArray(value)) return `[${lines(value.map((each) => JSON.stringify(each)))}]`;
    return `{${lines(Object.entries(value).map(member(JSON.stringify)))}}`;
  }
  writeFileSync(`config/layouts/${name}`, `{${lines(Object.entries(table).map(member(part)))}}\n`);
}
