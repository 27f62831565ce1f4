/**
 * Bounds the tunnels that a gateway lets through before a relay has admitted them: for each address, for each relay,
 * and in all. A flood at one relay leaves the others alone, and an address that the relay has admitted keeps its turns.
 */
import { isIPv6 } from 'node:net';
import type { Clock } from '../../../model/clock.js';
import { canonicalHost } from '../../../transport/pairing/certificates.js';
import {
  forgetOldest,
  UnauthenticatedLimiter,
  UNAUTHENTICATED_LIMITS,
  type Slot,
} from '../../../transport/pairing/unauthenticated-limiter.js';

const IN_ALL = {
  ...UNAUTHENTICATED_LIMITS,
  together: { open: 2048, perSecond: 500, burst: 1000 },
  addresses: 65_536,
};
/** Half of the relay's own limit, which leaves room there for addresses that it has admitted before. */
const FOR_A_RELAY = {
  ...UNAUTHENTICATED_LIMITS,
  perAddress: { open: 16, perSecond: 5, burst: 20 },
  together: { open: 32, perSecond: 15, burst: 30 },
  addresses: 32,
};
/** The most relay names with a limiter. A caller can make up any number, so the least recently called is forgotten. */
const MAX_NAMES = 16_384;

/** What counts as one caller: an IPv4 address, or the /64 of an IPv6 address, since one home has all of that. */
export function networkOf(address: string): string {
  if (!isIPv6(address) || address.includes('%')) return address;
  const [head = [], tail = []] = canonicalHost(address)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const zeros = Array<string>(8 - head.length - tail.length).fill('0');
  return [...head, ...zeros, ...tail].slice(0, 4).join(':');
}

export class TunnelLimiter {
  private readonly all: UnauthenticatedLimiter;
  private readonly byRelay = new Map<string, UnauthenticatedLimiter>();

  constructor(private readonly clock: Clock) {
    this.all = new UnauthenticatedLimiter(clock, IN_ALL);
  }

  /** Undefined for one too many. `close` must end the tunnel. */
  arrive(relay: string, address: string, close: () => void): Omit<Slot, 'ask'> | undefined {
    const network = networkOf(address);
    const here = this.all.arrive(network, close);
    const there = here && this.limiterOf(relay).arrive(network, close);
    if (!there) return void here?.end();
    return {
      admit() {
        const releases = [here.admit(), there.admit()];
        return () => releases.forEach((release) => release());
      },
      end() {
        here.end();
        there.end();
      },
    };
  }

  private limiterOf(relay: string): UnauthenticatedLimiter {
    const { byRelay } = this;
    const limiter = byRelay.get(relay) ?? new UnauthenticatedLimiter(this.clock, FOR_A_RELAY);
    byRelay.delete(relay);
    forgetOldest(byRelay.set(relay, limiter), MAX_NAMES);
    return limiter;
  }
}
