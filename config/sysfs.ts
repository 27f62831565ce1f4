// Reads the small files and folders of /sys, /proc and /dev, any of which may be missing.
import { readdirSync, readFileSync } from 'node:fs';
import { attempt } from '../model/errors.js';

/** Empty when there is no such attribute. */
export const attribute = (path: string): string => attempt(() => readFileSync(path, 'utf8').trim()) ?? '';

/** Empty when there is no such folder. */
export const entries = (path: string): string[] => attempt(() => readdirSync(path).sort()) ?? [];
