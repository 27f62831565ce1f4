// The changes that setup has made, oldest first. A relay and a gateway each have a record of their own.
import { rmSync } from 'node:fs';
import * as z from 'zod';
import { PRIVATE_FILE } from '../config/files.js';
import { SETUP_RECORD } from '../config/service.js';
import { attempt, FarcamError } from '../model/errors.js';
import { changeSchema, type MadeChange } from './changes.js';
import type { Root } from './root.js';

/** Version 2 adds the kinds "write" and "disable". */
const VERSION = 2;
const schema = z.object({ version: z.literal([1, VERSION]), changes: z.array(changeSchema) });

/** Undefined if setup has not run, or has been undone. */
export function readRecord(root: Root, path: string = SETUP_RECORD): MadeChange[] | undefined {
  const bytes = root.read(path);
  if (!bytes) return undefined;
  const { data } = schema.safeParse(attempt((): unknown => JSON.parse(bytes.toString())));
  if (data) return data.changes;
  throw new FarcamError(
    `${path} is damaged or from a newer Farcam. Restore it or upgrade. If you remove it, what it lists can no longer be undone.`,
  );
}

export function writeRecord(root: Root, changes: MadeChange[], path: string): void {
  // The schema drops the content of files.
  const record = schema.parse({ version: VERSION, changes });
  // A line that was turned off may hold a password.
  root.write(path, `${JSON.stringify(record, null, 2)}\n`, { mode: PRIVATE_FILE });
}

export const removeRecord = (root: Root, path: string): void => rmSync(root.at(path), { force: true });
