import { readdirSync, readFileSync } from 'node:fs';

/** Empty when there is no such attribute. */
export function attribute(path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return '';
  }
}

/** Empty when there is no such folder. */
export function entries(path: string): string[] {
  try {
    return readdirSync(path).sort();
  } catch {
    return [];
  }
}
