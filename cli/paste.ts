// Types a text on the host.
import type { Command } from 'commander';
import { filter, firstValueFrom } from 'rxjs';
import { Closers } from '../actors/runtime/closers.js';
import { readTextFile } from '../config/text-file.js';
import { path } from '../config/values.js';
import { FarcamError, UsageError } from '../model/errors.js';
import { planPaste } from '../model/input/layouts.js';
import { failure, takeTurn } from './input-turn.js';
import { checkedBy, withSettings } from './options.js';
import { stopRequested } from './stop.js';

export function addPaste(program: Command): void {
  const command = program
    .command('paste')
    .description('Type a text on the host. Ctrl-C cancels.')
    .argument('[TEXT]', 'what to type')
    .option(
      '--file <FILE>',
      'type this file instead, which keeps a secret off the command line',
      checkedBy(path),
    );
  const read = withSettings(command, ['to', 'credential', 'layout']);
  command.action((given: string | undefined, { file }: { file?: string }) =>
    Closers.around(async (closers) => {
      const { layout, ...settings } = read();
      if ((given === undefined) === (file === undefined))
        throw new UsageError('Give either a text or --file.');
      const text = given ?? readTextFile(file!);
      if (text === undefined) throw new UsageError(`${file} does not exist.`);
      planPaste(text, layout);
      const sender = await takeTurn(settings, closers);
      const ended = firstValueFrom(sender.pasted$.pipe(filter(({ ended }) => ended)));
      void stopRequested().then(() => sender.send({ kind: 'release' }));
      sender.send({ kind: 'paste', text, layout });
      const { typed, error } = await Promise.race([ended, failure(sender)]);
      if (error) throw new FarcamError(error);
      console.log(`Typed ${typed} characters, for the ${layout} layout.`);
    }),
  );
}
