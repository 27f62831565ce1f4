// Finds the commands that the docs mention, each as a list of words.

/** The commands of some shell text, without comments, quotes, redirections or words such as `sudo`. */
function commandsIn(text) {
  return text
    .replaceAll('\\\n', ' ')
    .replace(/(^|\s)#.*/gm, '')
    .split(/\n|;|&+|\s\|+\s/)
    .map((command) => command.replace(/\s\d?>+\s*\S+/g, ''))
    .map((command) => command.replace(/^\s*((sudo|until|do|\w+=\S*)\s+)*/, ''))
    .map((command) => command.match(/"[^"]*"|'[^']*'|\S+/g) ?? [])
    .map((words) => words.map((word) => word.replace(/^(["'])(.*)\1$/, '$2')));
}

/** A table whose first heading is a command, such as `farcam ctl …`, continues it in each row's first cell. */
function continuedInTables({ path, prose }) {
  const found = [];
  let start;
  const lines = prose.split('\n');
  for (const [index, line] of lines.entries()) {
    const cell = /^\| (.*?) \|/.exec(line)?.[1] ?? '';
    const isHeading = lines[index + 1]?.startsWith('| ---');
    if (isHeading) start = /^`(farcam [\w -]+?)( …)?`$/.exec(cell)?.[1];
    if (isHeading || !start) continue;
    for (const [, span] of cell.matchAll(/`([^`]+)`/g)) {
      // A name with a star stands for a family of commands.
      if (!span.endsWith('-*')) found.push({ where: `${path}:${index + 1}`, text: `${start} ${span}` });
    }
  }
  return found;
}

/** `whole` is true of a command in a block. One in the text may leave out arguments, or use placeholders. */
export function mentionedCommands(page) {
  const inBlocks = page.blocks
    .filter(({ language }) => language === 'sh')
    .flatMap(({ where, text }) => commandsIn(text).map((words) => ({ where, words, whole: true })));
  const inText = [...page.spans, ...continuedInTables(page)].flatMap(({ where, text }) =>
    commandsIn(text.replace(/[[\]]/g, '')).map((words) => ({ where, words, whole: false })),
  );
  return [...inBlocks, ...inText];
}
