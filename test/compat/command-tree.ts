const argumentOf = (argument) => ({
  name: argument.name(),
  required: argument.required,
  variadic: argument.variadic,
});

/** Each command of a Commander program by its full name, with its aliases, arguments and flags. */
export function commandTree(command, parents = []) {
  const names = [...parents, command.name()];
  const flags = command.options.flatMap(({ long, short, required, optional }) =>
    [long, short].filter(Boolean).map((flag) => [flag, required ? 'value' : optional ? 'either' : 'switch']),
  );
  const own = {
    aliases: command.aliases(),
    arguments: command.registeredArguments.map(argumentOf),
    flags: Object.fromEntries(flags),
  };
  return Object.assign(
    { [names.join(' ')]: own },
    ...command.commands.map((each) => commandTree(each, names)),
  );
}
