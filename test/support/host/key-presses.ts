import { FIRST_MODIFIER, USAGE_BY_NAME } from '../../../model/input/keys.js';

const NAMES = new Map([...USAGE_BY_NAME].map(([name, usage]) => [usage, name]));

/** Each press in some keyboard reports, after the modifiers that were then down, as in `ControlLeft+KeyW`. */
export const pressesIn = (reports) =>
  reports.flatMap(([modifiers, , ...keys], at) => {
    const held = [0, 1, 2, 3, 4, 5, 6, 7].filter((bit) => modifiers & (1 << bit));
    const names = held.map((bit) => NAMES.get(FIRST_MODIFIER + bit));
    return keys
      .filter((usage) => usage && !reports[at - 1]?.includes(usage, 2))
      .map((usage) => [...names, NAMES.get(usage)].join('+'));
  });
