// Makes the dialer for each kind of --to.
import { filter, firstValueFrom } from 'rxjs';
import type { GatewayTarget } from '../config/net/address.js';
import { readCredential } from '../config/stores/credential.js';
import type { Settings } from '../config/settings/settings.js';
import { UsageError } from '../model/errors.js';
import type { LinkToRelay } from '../model/link.js';
import type { SeatToRelay } from '../model/seat.js';
import type { GatewayDialer } from '../transport/tunnel/dialer.js';
import type { Runtime } from './runtime.js';

type Target = Pick<Settings, 'to' | 'credential'>;

const credentialOf = ({ credential }: Target) =>
  credential === undefined ? undefined : readCredential(credential);

/** The streams of one call share it, and its UDP connection needs the servers that it was told of. */
const gateways = new WeakMap<GatewayTarget, Promise<GatewayDialer>>();

export function gatewayDialerFor(to: GatewayTarget, target: Target): Promise<GatewayDialer> {
  const open = async () => {
    const credential = credentialOf(target);
    if (!credential)
      throw new UsageError(
        'A call through a gateway needs --credential FILE. "farcam pair NAME" on the relay makes one.',
      );
    return new (await import('../transport/tunnel/dialer.js')).GatewayDialer(to, credential);
  };
  if (!gateways.has(to)) gateways.set(to, open());
  return gateways.get(to)!;
}

export async function callDialerFor(
  runtime: Runtime,
  target: Target,
  name: string,
): Promise<() => LinkToRelay> {
  const { to } = target;
  if ('host' in to) return (await import('../transport/grpc/dialer.js')).dialer(to, credentialOf(target));
  if ('gateway' in to) return (await gatewayDialerFor(to, target)).call;
  // Calls use a connection of their own, so a client can call while it waits for its name.
  const { broker } = await runtime.bus(to.nats, name, 'call');
  const dial = (await import('../transport/nats/nats-call.js')).natsDialer(broker, name, to.relay);
  await firstValueFrom(broker.tried$.pipe(filter(Boolean)));
  return dial;
}

export async function seatDialerFor(target: Target): Promise<() => SeatToRelay> {
  const { to } = target;
  if ('gateway' in to) return (await gatewayDialerFor(to, target)).seat;
  if ('nats' in to)
    throw new UsageError(
      "The host's sound and input cross a broker only from a gateway. Give --to as HOST:PORT or https://GATEWAY/NAME.",
    );
  return (await import('../transport/grpc/dialer.js')).seatDialer(to, credentialOf(target));
}
