import { isUtf8 } from 'node:buffer';
import { createReadStream, readFileSync, statSync } from 'node:fs';
import { decode } from 'whatwg-encoding';
import { codeOf, messageOf, UsageError } from '../model/errors.js';

const MAX_BYTES = 1 << 20;

/** Reads a small text file as editors really save it. Undefined when there is no such file. */
export function readTextFile(path: string): string | undefined {
  let bytes: Buffer;
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_BYTES) throw new Error('it is not a text file of at most 1 MB');
    bytes = readFileSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new UsageError(`Cannot read ${path}: ${messageOf(error)}.`, { cause: error });
  }
  return textOf(bytes, path);
}

/** The same for what may be a pipe. Without a path it reads the standard input. */
export async function readTextStream(path: string | undefined): Promise<string> {
  const name = path ?? 'The input';
  let bytes = Buffer.alloc(0);
  try {
    for await (const chunk of path === undefined ? process.stdin : createReadStream(path)) {
      bytes = Buffer.concat([bytes, chunk as Buffer]);
      if (bytes.length > MAX_BYTES) throw new Error('it is not a text of at most 1 MB');
    }
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw new UsageError(`${name} does not exist.`);
    throw new UsageError(`Cannot read ${path ?? 'the input'}: ${messageOf(error)}.`, { cause: error });
  }
  return textOf(bytes, name);
}

/** UTF-8, or what a byte-order mark says. Any other encoding leaves zeros or replacement characters, and is refused. */
function textOf(bytes: Buffer, name: string): string {
  const text = decode(bytes, 'UTF-8');
  if (text.includes('\0') || (text.includes('\uFFFD') && !isUtf8(bytes)))
    throw new UsageError(`${name} is not UTF-8 text, nor UTF-16 with a byte-order mark. Save it as UTF-8.`);
  return text.replace(/\r\n?/g, '\n');
}
