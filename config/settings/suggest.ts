import { closest, distance } from 'fastest-levenshtein';

/** A sentence that offers the nearest known word, or nothing when none is near. */
export function suggest(word: string, known: readonly string[]): string {
  const nearest = closest(word.slice(0, 64), known);
  return distance(word.slice(0, 64), nearest) <= Math.max(2, nearest.length / 3)
    ? ` Did you mean "${nearest}"?`
    : '';
}
