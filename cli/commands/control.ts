// Gives this computer's keyboard and mouse to the host.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { merge, takeWhile } from 'rxjs';
import { HAND_BACK } from '../../model/input/keys.js';
import { failure, takeTurn } from '../input-turn.js';
import { onRun, withSettings } from '../options.js';
import { stopRequested } from '../stop.js';

/** The key that started the command must come up before its keyboard is taken, or it would repeat here for ever. */
const KEY_UP_MS = 300;
const SETTLED_MS = 20;

export function addControl(program: Command): void {
  const command = program
    .command('control')
    .description("Give this computer's keyboard and mouse to the host, until right Ctrl is pressed.")
    .argument('<DEVICE...>', 'from /dev/input/by-id/');
  const read = withSettings(command, ['to', 'credential']);
  onRun(command, async (closers, devices: string[]) => {
    const { inputFrom } = await import('../../media/linux/input-device.js');
    const sender = await takeTurn(read(), closers);
    await sleep(KEY_UP_MS);
    const handedBack = new Promise((resolve, reject) => {
      const inputs$ = merge(...devices.map(inputFrom)).pipe(
        takeWhile((input) => input.kind !== 'key' || !HAND_BACK.includes(input.code)),
      );
      const taking = inputs$.subscribe({
        next: (input) => sender.send(input),
        error: reject,
        complete: () => resolve(null),
      });
      closers.add(() => taking.unsubscribe());
      if (!taking.closed) console.error('The host has the keyboard and mouse. Right Ctrl hands them back.');
    });
    const delivered = handedBack.then(async () => {
      sender.send({ kind: 'release' });
      while (!sender.settled && !sender.actor.getSnapshot().matches('stopped'))
        await sleep(SETTLED_MS, undefined, { ref: false });
    });
    await Promise.race([failure(sender), delivered, stopRequested()]);
  });
}
