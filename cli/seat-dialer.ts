import { readCredential } from '../config/credential.js';
import type { Settings } from '../config/settings.js';
import { UsageError } from '../model/errors.js';
import type { SeatToRelay } from '../model/seat.js';

export async function seatDialerFor({
  to,
  credential,
}: Pick<Settings, 'to' | 'credential'>): Promise<() => SeatToRelay> {
  if (!('host' in to))
    throw new UsageError("The host's sound and input do not cross a broker. Give --to as HOST:PORT.");
  const { seatDialer } = await import('../transport/grpc/dialer.js');
  return seatDialer(to, credential === undefined ? undefined : readCredential(credential));
}
