import type { Command } from 'commander';
import { COMMANDS, type CommandInfo } from '../config/commands.js';
import { FarcamError, UsageError } from '../model/errors.js';
import { NobodyAnswersError, type Bus, type Reply } from '../transport/bus.js';
import { keyValueLines } from './key-values.js';
import { withSettings } from './options.js';

const DEFAULT_BROKER = 'nats://127.0.0.1:4222';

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
    return ask(bus, others, command, body).catch(() => Promise.reject(error));
  }
}

export function addCtl(program: Command): void {
  const ctl = program.command('ctl').description('Ask or command a running relay or client, through NATS.');
  const read = withSettings(ctl, ['nats', 'name']);
  ctl.option('--json', 'print the reply as JSON').configureHelp({ showGlobalOptions: true });

  for (const [command, { roles, help, body, flags = {} }] of Object.entries<CommandInfo>(COMMANDS)) {
    const fields = Object.keys(body.shape).filter((field) => !(field in flags));
    const subcommand = ctl.command(command).description(help);
    for (const field of fields) subcommand.argument(`<${field}>`);
    for (const [flag, text] of Object.entries(flags)) subcommand.option(`--${flag}`, text);
    subcommand.action(async () => {
      const { nats = DEFAULT_BROKER, name } = read();
      const given = Object.fromEntries(fields.map((field, index) => [field, subcommand.args[index]]));
      const request = { ...given, ...subcommand.opts() };
      const issue = body.safeParse(request).error?.issues[0];
      if (issue) throw new UsageError(`${command}, ${issue.path.join('.')}: ${issue.message}.`);

      const bus = await (await import('../transport/nats-bus.js')).NatsBus.once(nats);
      const reply = await ask(bus, name ? [name] : roles, command, request).finally(() => bus.close());
      if (ctl.opts().json) console.log(JSON.stringify(reply, null, 2));
      else if (reply.ok) console.log(keyValueLines(reply).join('\n'));
      if (!reply.ok) throw new FarcamError(reply.error);
    });
  }
}
