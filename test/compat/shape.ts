// Compares what a release gave with what today's code gives. Additions never count as a difference.
import assert from 'node:assert/strict';

/** Counters by reason, whose keys depend on what has happened. */
const COUNTERS = /drops$/;

const typeOf = (value) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);

/** Every key at every depth with its type, as in `{ 'mode.width': 'number', 'samples[].x': 'number' }`. */
export function shapeOf(value, path = '', shape = {}) {
  if (path && (shape[path] ?? 'null') === 'null') shape[path] = typeOf(value);
  if (path.endsWith('_json')) shapeOf(JSON.parse(value), `${path}:`, shape);
  if (typeOf(value) === 'array') for (const item of value) shapeOf(item, `${path}[]`, shape);
  if (typeOf(value) === 'object' && !COUNTERS.test(path))
    for (const [key, item] of Object.entries(value)) shapeOf(item, path ? `${path}.${key}` : key, shape);
  return shape;
}

/** The released keys that are gone or have another type. Null stands for a figure that is not known yet. */
export function lostKeys(today = {}, released) {
  const kept = (key, type) => key in today && (today[key] === type || [today[key], type].includes('null'));
  return Object.entries(released)
    .filter(([key, type]) => !kept(key, type))
    .map(([key, type]) => `${key}: was ${type}, is ${today[key] ?? 'gone'}`);
}

/** The same for several shapes by name, such as one for each subject. */
export const lostKeysOfEach = (today, released) =>
  Object.keys(released).flatMap((name) =>
    lostKeys(today[name], released[name]).map((lost) => `${name} ${lost}`),
  );

/** Today's value has every key of the released one, with the same type. */
export const assertSameKeys = (today, released, what) =>
  assert.deepEqual({ [what]: lostKeys(shapeOf(today), shapeOf(released)) }, { [what]: [] });

/** Today's value has every key of the released one, with the same value. */
export function assertKeeps(today, released, path) {
  if (typeOf(released) !== 'object' && typeOf(released) !== 'array')
    return assert.equal(today, released, `${path} was ${released}, and is ${JSON.stringify(today)}`);
  assert.equal(typeOf(today), typeOf(released), `${path} is gone, or of another type`);
  if (Array.isArray(released)) assert.equal(today.length, released.length, `${path} has another length`);
  for (const key of Object.keys(released)) assertKeeps(today[key], released[key], `${path}.${key}`);
}
