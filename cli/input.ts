// Typing and pointing on the host, from the command line.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { filter, firstValueFrom, merge, takeWhile } from 'rxjs';
import { waitFor } from 'xstate';
import type { SeatConnection } from '../actors/client/seat-connection.js';
import { Closers } from '../actors/runtime/closers.js';
import type { Settings } from '../config/settings.js';
import { readTextFile } from '../config/text-file.js';
import { path } from '../config/values.js';
import { FarcamError, UsageError } from '../model/errors.js';
import { HAND_BACK } from '../model/input/keys.js';
import { planPaste } from '../model/input/layouts.js';
import { systemClock } from '../model/system-clock.js';
import { seatDialerFor } from './dialers.js';
import { checkedBy, withSettings } from './options.js';
import { stopRequested } from './stop.js';

/** The key that started the command must come up before its keyboard is taken, or it would repeat here for ever. */
const KEY_UP_MS = 300;

/** Rejects with the reason once the stream is in one of `states`. */
async function failure({ actor }: SeatConnection, ...states: string[]): Promise<never> {
  const { context } = await waitFor(actor, ({ value }) => states.includes(value.link)).catch(
    () => new Promise<never>(() => {}),
  );
  throw new FarcamError(context.reason);
}

async function takeControl(
  settings: Pick<Settings, 'to' | 'credential'>,
  closers: Closers,
): Promise<SeatConnection> {
  const { SeatConnection } = await import('../actors/client/seat-connection.js');
  const connection = new SeatConnection(
    { clock: systemClock, log: () => {} },
    await seatDialerFor(settings),
    'input',
  );
  closers.add(() => connection.close());
  await Promise.race([firstValueFrom(connection.notice$), failure(connection, 'backoff', 'refused')]);
  return connection;
}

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
      const connection = await takeControl(settings, closers);
      const ended = firstValueFrom(connection.pasted$.pipe(filter(({ ended }) => ended)));
      void stopRequested().then(() => connection.send({ kind: 'release' }));
      connection.send({ kind: 'paste', text, layout });
      const { typed, error } = await Promise.race([ended, failure(connection, 'backoff', 'refused')]);
      if (error) throw new FarcamError(error);
      console.log(`Typed ${typed} characters, for the ${layout} layout.`);
    }),
  );
}

export function addControl(program: Command): void {
  const command = program
    .command('control')
    .description("Give this computer's keyboard and mouse to the host, until right Ctrl is pressed.")
    .argument('<DEVICE...>', 'from /dev/input/by-id/');
  const read = withSettings(command, ['to', 'credential']);
  command.action((devices: string[]) =>
    Closers.around(async (closers) => {
      const { inputFrom } = await import('../media/linux/input-device.js');
      const connection = await takeControl(read(), closers);
      await sleep(KEY_UP_MS);
      const done = new Promise((resolve, reject) => {
        const inputs$ = merge(...devices.map(inputFrom)).pipe(
          takeWhile((input) => input.kind !== 'key' || !HAND_BACK.includes(input.code)),
        );
        const taking = inputs$.subscribe({
          next: (input) => connection.send(input),
          error: reject,
          complete: () => resolve(null),
        });
        closers.add(() => taking.unsubscribe());
        if (!taking.closed) console.error('The host has the keyboard and mouse. Right Ctrl hands them back.');
      });
      await Promise.race([done, stopRequested(), failure(connection, 'refused')]);
    }),
  );
}
