// What a figure should be. A row names its targets by column: `targets: { 'frames %': atLeast(97) }`.

const target = (words, holds) => ({ words, holds: (value) => holds(Number(value)) });

/** `name` stands for a limit that was measured, and so differs from run to run. */
export const atMost = (limit, name = limit) => target(`at most ${name}`, (value) => value <= limit);
export const atLeast = (limit, name = limit) => target(`at least ${name}`, (value) => value >= limit);
export const under = (limit) => target(`under ${limit}`, (value) => value < limit);
export const over = (limit) => target(`over ${limit}`, (value) => value > limit);
export const within = (limit) => target(`within ±${limit}`, (value) => Math.abs(value) <= limit);
export const exactly = (wanted, name = wanted) => ({ words: `${name}`, holds: (value) => value === wanted });
