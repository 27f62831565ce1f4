// Shows and sets the host's keyboard layout, for whoever may type. Unlike `farcam ctl`, it needs no broker.
import { Argument, type Command } from 'commander';
import { checkLayout, listLayouts, readTables } from '../../config/layouts/tables.js';
import { layoutName, oneOf } from '../../config/settings/values.js';
import { UsageError } from '../../model/errors.js';
import { HOST_SYSTEMS, SYSTEM_NAMES, type HostSystem } from '../../model/input/keymap.js';
import { printable } from '../../model/basics/printable.js';
import { takeTurn } from '../input-turn.js';
import { checkedBy, onRun, withSettings } from '../options.js';
import { table } from '../print/table.js';

export function addLayout(program: Command): void {
  const command = program
    .command('layout')
    .description("Show or set the host's keyboard layout, which the relay keeps.")
    .addArgument(new Argument('[LAYOUT]', 'such as fr, ch or de(mac)').argParser(checkedBy(layoutName)))
    .addArgument(
      new Argument('[SYSTEM]', 'windows, macos or linux').argParser(checkedBy(oneOf(...HOST_SYSTEMS))),
    )
    .option('--list', 'list every layout');
  const read = withSettings(command, ['to', 'credential']);
  onRun(
    command,
    async (
      closers,
      layout: string | undefined,
      system: HostSystem | undefined,
      { list }: { list?: boolean },
    ) => {
      if (list)
        return console.log(
          table(listLayouts(readTables()).map(({ name, description }) => [name, description])),
        );
      if (layout !== undefined) checkLayout(readTables(), layout, system);
      if (layout !== undefined && system === undefined)
        throw new UsageError("Give the host's system too: windows, macos or linux.");
      const { commands } = await takeTurn(read(), closers);
      const reply = await (layout === undefined
        ? commands.ask('layout')
        : commands.ask('set-layout', { layout, system }));
      const set = reply as { layout: string | null; system: HostSystem };
      console.log(
        set.layout
          ? printable(`The host has the ${set.layout} layout, on ${SYSTEM_NAMES[set.system]}.`)
          : "The host's layout is not set.",
      );
    },
  );
}
