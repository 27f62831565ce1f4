import { randomUUID } from 'node:crypto';
import { Option, type Command } from 'commander';
import type { ZodType } from 'zod';
import type { CommandInfo } from '../../config/commands/command-info.js';
import { COMMAND_GROUPS } from '../../config/commands/commands.js';
import { NATS_KEYS } from '../../config/settings/settings.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import { printableJson } from '../../model/basics/printable.js';
import { NobodyAnswersError, type Bus, type Reply } from '../../transport/bus.js';
import { connectOnce } from '../connect.js';
import { keyValueLines } from '../print/key-values.js';
import { withSettings } from '../options.js';
import { stopRequested } from '../stop.js';
import { table } from '../print/table.js';

const MAX_FIELDS_IN_USAGE = 3;

/** Asks each name in turn, until one is there. */
async function ask(
  bus: Bus,
  [name = '', ...others]: readonly string[],
  command: string,
  body: object,
): Promise<Reply> {
  try {
    return await bus.request(name, command, body);
  } catch (error) {
    if (!(error instanceof NobodyAnswersError) || others.length === 0) throw error;
    return ask(bus, others, command, body).catch((next) => {
      throw next instanceof NobodyAnswersError ? error : next;
    });
  }
}

/** Gives each field of the body an argument or a flag, and returns a function to read them back. */
function addFields(subcommand: Command, { body, flags = {} }: CommandInfo): () => Record<string, unknown> {
  const readers = Object.entries<ZodType>(body.shape).map(([field, schema]): [string, () => unknown] => {
    const help = flags[field];
    if (help !== undefined) {
      const option = new Option(
        `--${field.replaceAll('_', '-')}${schema.safeParse(true).success ? '' : ' <VALUE>'}`,
        help,
      );
      subcommand.addOption(option);
      return [field, () => subcommand.getOptionValue(option.attributeName()) as unknown];
    }
    const at = subcommand.registeredArguments.length;
    if (field !== 'note')
      subcommand.argument(schema.safeParse(undefined).success ? `[${field}]` : `<${field}>`);
    else subcommand.argument('[note...]');
    return [field, () => (field === 'note' ? subcommand.args.slice(at).join(' ') : subcommand.args[at])];
  });
  return () => Object.fromEntries(readers.map(([field, read]) => [field, read()]));
}

export function addCtl(program: Command): void {
  const ctl = program.command('ctl').description('Ask or command a running relay or client, through NATS.');
  const read = withSettings(ctl, [...NATS_KEYS, 'name']);
  ctl.option('--json', 'print the reply as JSON').configureHelp({
    showGlobalOptions: true,
    // Arguments and other names are in each command's own help.
    subcommandTerm: (subcommand) => subcommand.name(),
  });

  ctl
    .command('list')
    .helpGroup('Reports:')
    .description('every relay and client, and with JetStream those that have gone')
    .action(async () => {
      const [bus, { listServices }] = await Promise.all([
        connectOnce(read()),
        import('../../transport/nats/directory.js'),
      ]);
      const services = await listServices(bus.broker).finally(() => bus.close());
      const rows = services.map(({ name, role, online, health, detail, last_seen: seen }) =>
        online
          ? [name, role, health, detail]
          : [name, role, 'offline', `Last seen ${seen}, ${health}: ${detail}`],
      );
      console.log(
        ctl.opts().json
          ? printableJson({ ok: true, services })
          : table([['NAME', 'ROLE', 'HEALTH', 'DETAIL'], ...rows]),
      );
    });

  const commands = Object.entries(COMMAND_GROUPS).flatMap(([heading, group]) =>
    Object.entries(group).map(([command, info]) => ({ heading, command, info })),
  );
  for (const { heading, command, info } of commands) {
    const subcommand = ctl
      .command(command)
      .description(info.help)
      .helpGroup(`${heading}:`)
      .aliases([...(info.aliases ?? [])]);
    const readFields = addFields(subcommand, info);
    const fields = subcommand.registeredArguments.map((argument) => argument.name());
    // The line of usage is never wrapped.
    if (fields.length > MAX_FIELDS_IN_USAGE)
      subcommand
        .usage('[options] [field...]')
        .addHelpText('after', `\nFields, in order:\n  ${fields.join('\n  ')}`);
    subcommand.action(async () => {
      const { name, ...settings } = read();
      const request = readFields();
      const issue = info.body.safeParse(request).error?.issues[0];
      if (issue) throw new UsageError(`${command}, ${issue.path.join('.')}: ${issue.message}.`);
      const repeatable = 'request_id' in request;
      if (repeatable) request.request_id ??= randomUUID();

      const bus = await connectOnce(settings);
      const send = (what = command, body = request) => ask(bus, name ? [name] : info.roles, what, body);
      if (command === 'output-delay-probe')
        stopRequested()
          .then(() => send('probe-cancel', {}))
          .catch(() => {});
      const reply = await (repeatable ? send().catch(() => send()) : send()).finally(() => bus.close());
      if (ctl.opts().json) console.log(printableJson(reply));
      else if (reply.ok) console.log(keyValueLines(reply).join('\n'));
      if (!reply.ok) throw new FarcamError(reply.error);
    });
  }
  ctl.commandsGroup('Help:').helpCommand(true);
}
