// Takes control of the host's keyboard and mouse, for a command.
import { firstValueFrom } from 'rxjs';
import { waitFor } from 'xstate';
import type { InputSender } from '../actors/client/seat/input/input-sender.js';
import type { Closers } from '../actors/runtime/closers.js';
import type { Settings } from '../config/settings/settings.js';
import { FarcamError } from '../model/errors.js';
import { systemClock } from '../model/system-clock.js';
import { seatDialerFor } from './dialers.js';

const never = (): Promise<never> => new Promise(() => {});

/** Rejects with the reason once nothing more can be typed. */
export async function failure(sender: InputSender): Promise<never> {
  const ended = (snapshot: ReturnType<InputSender['actor']['getSnapshot']>) =>
    snapshot.matches('refused') || (snapshot.matches('stopped') && sender.losses.any);
  const { context } = await waitFor(sender.actor, ended).catch(never);
  const { any, inWords } = sender.losses;
  throw new FarcamError(`${context.reason}${any ? ` The host may have missed ${inWords}.` : ''}`);
}

/** Resolves once the relay has answered. */
export async function takeTurn(
  settings: Pick<Settings, 'to' | 'credential'>,
  closers: Closers,
): Promise<InputSender> {
  const { InputSender } = await import('../actors/client/seat/input/input-sender.js');
  const sender = new InputSender({ clock: systemClock, log: () => {} }, await seatDialerFor(settings));
  closers.add(() => sender.close());
  const { actor, notice$ } = sender.connection;
  const failed = waitFor(actor, ({ value }) => value.link === 'backoff' || value.link === 'refused').catch(
    never,
  );
  const unanswered = await Promise.race([firstValueFrom(notice$).then(() => undefined), failed]);
  if (unanswered) throw new FarcamError(unanswered.context.reason);
  return sender;
}
