import { argumentsWithoutSecrets } from '../config/secrets.js';

/**
 * Takes secrets out of the process list, which every user of the computer can read.
 *
 * On Linux and macOS, libuv writes the title over the arguments and clears the rest of them. It cuts a title that
 * is longer than they were. `process.argv` is a copy, and stays whole.
 */
export function hideSecretsFromProcessList(): void {
  const given = process.argv.slice(2);
  const shown = argumentsWithoutSecrets(given);
  if (shown.join(' ') !== given.join(' ')) process.title = ['farcam', ...shown].join(' ');
}
