// What "farcam setup --join" does besides a relay's usual setup.
import { createInterface } from 'node:readline';
import { JOINED } from '../../config/service.js';
import { attempt, messageOf } from '../../model/errors.js';
import { relaySettings } from '../../setup/gateway/files.js';
import { parseJoinCode, type Enrolment } from '../../setup/gateway/join-code.js';
import { warn } from '../issue-credentials.js';

/** A pasted code may take several lines. It ends once it is whole, or at an empty line. */
async function askForCode(): Promise<string> {
  if (process.stdin.isTTY) console.error('Paste the join code, and press Enter:');
  const terminal = createInterface({ input: process.stdin, output: process.stderr, prompt: '' });
  let pasted = '';
  for await (const line of terminal) {
    if (process.stdin.isTTY && pasted !== '' && line.trim() === '') break;
    pasted += line;
    if (attempt(() => parseJoinCode(pasted))) break;
  }
  terminal.close();
  return pasted;
}

/** `given` is the words after the flag, or true for none. A shell splits a code that has spaces in it. */
export const readEnrolment = async (given: string[] | true): Promise<Enrolment> =>
  parseJoinCode(given === true ? await askForCode() : given.join(''));

/** Signs in once, as the relay will. A failure is only a warning, since the relay keeps trying. */
export async function checkBroker({ domain, name }: Enrolment): Promise<void> {
  const { Broker } = await import('../../transport/nats/broker.js');
  try {
    await (await Broker.once(relaySettings(domain, name, JOINED))).close();
    console.log(`The gateway ${domain} accepts this relay as "${name}".`);
  } catch (error) {
    warn(
      'warn',
      `${messageOf(error)} The gateway's TCP port 4222 must be open, and this must be the newest code for "${name}". The relay keeps trying.`,
    );
  }
}
