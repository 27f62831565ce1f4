import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../model/errors.js';

const HOME = /^(?:~|\$HOME|\$\{HOME\})(?=[/\\]|$)/;

/** A path as a shell would have passed it. No shell has seen one from a file, a variable or after "file:". */
export function expandHome(path: string): string {
  if (/\p{Cc}/u.test(path))
    throw new UsageError(
      "it holds a control character. In a settings file, put a path with backslashes in 'single quotes'",
    );
  const expanded = HOME.test(path) ? join(homedir(), path.replace(HOME, '')) : path;
  // A folder that is really called "~" is used as it is, since it may hold pairings.
  if (existsSync(path) && !existsSync(expanded)) return path;
  const unexpanded = /^(~[\w-]+|\$\{?\w+\}?|%\w+%)(?=[/\\]|$)/.exec(expanded)?.[1];
  if (unexpanded && !existsSync(unexpanded))
    throw new UsageError(`${unexpanded} is not expanded here. Write the whole path, or begin it with ~/`);
  return expanded;
}
