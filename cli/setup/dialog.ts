// Prints setup's plan, and asks for consent.
import { createInterface } from 'node:readline';
import { FarcamError, UsageError } from '../../model/errors.js';

export interface Consent {
  yes?: boolean;
  dryRun?: boolean;
}

export const print = (lines: string[]): void => console.log(`${lines.join('\n')}\n`);

export function printPlan(steps: string[], notes: string[]): void {
  print(steps.length > 0 ? steps : ['Nothing needs to change.']);
  if (notes.length > 0) print(notes);
}

/** Throws unless the user agrees. */
export async function confirm({ yes }: Consent): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY)
    throw new UsageError('There is no terminal to ask on, so nothing was changed. Add --yes.');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    terminal.on('close', () => resolve('')).question('Go ahead? [y/N] ', resolve);
  });
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new FarcamError('Nothing was changed.');
}
