// Types a text on the host.
import type { Command } from 'commander';
import { filter, firstValueFrom } from 'rxjs';
import type { InputSender } from '../../actors/client/seat/input/input-sender.js';
import { buildKeyTable } from '../../config/layouts/build-keymap.js';
import { checkLayout, readTables } from '../../config/layouts/tables.js';
import { readTextStream } from '../../config/text-file.js';
import { path } from '../../config/settings/values.js';
import { FarcamError, messageOf, UsageError } from '../../model/errors.js';
import type { HostSystem, KeyTable } from '../../model/input/keymap.js';
import {
  cannotType,
  charactersOf,
  countUnconfirmed,
  HOW_TO_SET_IT,
  missingFrom,
  NO_LAYOUT,
  withPlainForms,
} from '../../model/input/paste-text.js';
import type { Pasted } from '../../model/seat.js';
import { failure, takeTurn } from '../input-turn.js';
import { checkedBy, onRun, withSettings } from '../options.js';
import { stopRequested } from '../stop.js';

const NAME_THE_SYSTEM = 'Name its system too, as in "farcam layout fr windows".';

async function textFrom(given: string | undefined, file: string | undefined): Promise<string> {
  if (given !== undefined && file === undefined) return given;
  const usage = new UsageError('Give either a text or --file, or pipe the text in.');
  if (given !== undefined || (file === undefined && process.stdin.isTTY)) throw usage;
  const text = await readTextStream(file === '-' ? undefined : file);
  if (text === '') throw file === undefined ? usage : new UsageError(`${file} is empty. Nothing was typed.`);
  return text;
}

/** A person at a terminal is sent to set the layout. A script has nobody to ask, so it gets `us`, and is told so. */
function layoutWhileUnset(): string {
  if (process.stderr.isTTY) throw new UsageError(NO_LAYOUT);
  console.error(
    `The host's keyboard layout is not set, so this is typed for the us layout. ${HOW_TO_SET_IT}`,
  );
  return 'us';
}

/** Throws unless the host can type the whole text, and says what would help. */
function check(text: string, table: KeyTable, system: HostSystem | undefined): void {
  const missing = missingFrom(charactersOf(text), table);
  if (missing.length === 0) return;
  const left = missingFrom(charactersOf(withPlainForms(text, table)), table);
  const advice =
    left.length === 0
      ? ' Add --plain to type plain quotes, dashes and spaces in their place.'
      : system
        ? ''
        : ` The host may have more characters. ${NAME_THE_SYSTEM}`;
  throw new UsageError(cannotType(missing, table) + advice);
}

async function type(sender: InputSender, text: string, layout: string): Promise<number> {
  let heard: Pasted | undefined;
  sender.pasted$.subscribe((pasted) => (heard = pasted));
  const ended = firstValueFrom(sender.pasted$.pipe(filter(({ ended }) => ended)));
  void stopRequested().then(() => sender.send({ kind: 'release' }));
  sender.send({ kind: 'paste', text, layout });
  const { typed, error } = await Promise.race([ended, failure(sender)]).catch((error: unknown) => {
    const count = heard ? ` At least ${heard.typed} of ${heard.total} characters were typed.` : '';
    throw new FarcamError(messageOf(error) + count);
  });
  if (error) throw new FarcamError(error);
  return typed;
}

export function addPaste(program: Command): void {
  const command = program
    .command('paste')
    .description('Type a text on the host. Ctrl-C cancels.')
    .argument('[TEXT]', 'what to type (default: what is piped in)')
    .option(
      '--file <FILE>',
      'type this file instead, which keeps a secret off the command line',
      checkedBy(path),
    )
    .option('--plain', 'type plain forms of the quotes, dashes and spaces that the host lacks');
  const read = withSettings(command, ['to', 'credential', 'layout']);
  onRun(
    command,
    async (closers, given: string | undefined, { file, plain }: { file?: string; plain?: boolean }) => {
      const { layout: named, ...settings } = read();
      const tables = readTables();
      if (named !== undefined) checkLayout(tables, named, undefined);
      const original = charactersOf(await textFrom(given, file)).join('');
      const sender = await takeTurn(settings, closers);
      const setting: { layout?: string | null; system?: HostSystem | null } =
        await sender.commands.ask('layout');
      const layout = named ?? setting.layout ?? layoutWhileUnset();
      const system = setting.system ?? undefined;
      const table = buildKeyTable(tables, layout, system);
      const text = plain ? withPlainForms(original, table) : original;
      check(text, table, system);
      console.log(`Typed ${await type(sender, text, layout)} characters, for the ${layout} layout.`);
      const unconfirmed = countUnconfirmed(charactersOf(text), table);
      if (unconfirmed === 0) return;
      console.error(
        `${unconfirmed} of them were typed as Linux has them, and the host may have other keys for them. ${system ? 'Check them there.' : NAME_THE_SYSTEM}`,
      );
    },
  );
}
