import { createReadStream, readFileSync, statSync } from 'node:fs';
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
  return decode(bytes, path);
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
  return decode(bytes, name);
}

function decode(bytes: Buffer, name: string): string {
  try {
    // The decoder removes a byte-order mark.
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    throw new UsageError(`${name} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  }
}

/** Without a mark, UTF-16 shows itself by the zero byte of the first, ASCII, character. */
export function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
