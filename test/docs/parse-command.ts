// Parses a `farcam` command with the real program, and runs nothing.
import { createProgram } from '../../dist/cli/program.js';
import { loadSettings } from '../../dist/config/settings/load-settings.js';
import { SETTINGS } from '../../dist/config/settings/settings.js';

const PLACEHOLDER = /…|\b[A-Z]+\b|WxH/;
/** What a mention in a sentence may do, and a command in a block may not. */
const INCOMPLETE = [
  'commander.help',
  'commander.missingArgument',
  'commander.optionMissingArgument',
  'commander.missingMandatoryOptionValue',
];

const withDescendants = (command) => [command, ...command.commands.flatMap(withDescendants)];

export const ALL_FLAGS = new Set([
  '--help',
  ...withDescendants(createProgram()).flatMap(({ options }) => options.map(({ long }) => long)),
]);

/** Checks each value that is not a placeholder, as the command would when it read its settings. */
function checkValues(command, whole, home) {
  const flags = command.optsWithGlobals();
  const given = Object.keys(flags).filter(
    (key) => key in SETTINGS && (whole || !PLACEHOLDER.test(flags[key])),
  );
  loadSettings(given, flags, { HOME: home, XDG_CONFIG_HOME: home });
}

/** Why the real program would refuse these words, or undefined. `home` is a folder without settings. */
export function refusalOf({ words, whole }, home) {
  const args = words.slice(1);
  // In `farcam COMMAND --help` and `farcam probe …`, the command itself is left open.
  if (!whole && args[0] === 'COMMAND') return undefined;
  if (!whole && args.at(-1) === '…') args.pop();

  const program = createProgram();
  for (const command of withDescendants(program)) {
    command.configureOutput({ writeOut: () => {}, writeErr: () => {}, outputError: () => {} });
    if (command.commands.length === 0) command.action(() => checkValues(command, whole, home));
    for (const input of whole ? [] : [...command.options, ...command.registeredArguments]) {
      const parse = input.parseArg;
      if (parse) input.parseArg = (value, last) => (PLACEHOLDER.test(value) ? value : parse(value, last));
    }
  }
  try {
    program.parse(args, { from: 'user' });
    return undefined;
  } catch (error) {
    const printedHelp = error.exitCode === 0;
    return printedHelp || (!whole && INCOMPLETE.includes(error.code)) ? undefined : error.message;
  }
}
