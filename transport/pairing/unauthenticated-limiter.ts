/**
 * Bounds the connections that have shown no credential: in number, in rate (by token buckets) and in idle time.
 *
 * Three rules keep a flood from locking out paired callers. The oldest such connection is closed to make room for
 * the newest. An admitted caller gets its token back. An address that has been admitted before is exempt from the
 * shared bucket.
 */
import type { Clock } from '../../model/clock.js';
import { TokenBucket } from '../../model/basics/token-bucket.js';

export const UNAUTHENTICATED_LIMITS = {
  /** A browser opens up to six connections at once. */
  perAddress: { open: 16, perSecond: 10, burst: 40 },
  /** A TLS handshake takes a few milliseconds of the event loop. */
  together: { open: 64, perSecond: 30, burst: 60 },
  /** Enough to load the call page over the slowest link that can carry a call. */
  idleMs: 10_000,
  /** How many are remembered. */
  addresses: 1024,
};

/** One connection's place in the limiter. It counts as unauthenticated whenever nothing on it is admitted. */
export interface Slot {
  /** Takes a token for a request that shows no credential. False when there is none left. */
  ask(): boolean;
  /** Counts as admitted until the function that this returns is called. */
  admit(): () => void;
  /** The connection has closed. */
  end(): void;
}

interface Unauthenticated {
  address: string;
  timer: unknown;
  drop(): void;
}

export class UnauthenticatedLimiter {
  /** Oldest first. */
  private readonly waiting = new Set<Unauthenticated>();
  private readonly rates = new Map<string, TokenBucket>();
  private readonly known = new Set<string>();
  private readonly sharedRate: TokenBucket;

  constructor(
    private readonly clock: Clock,
    private readonly limits = UNAUTHENTICATED_LIMITS,
  ) {
    this.sharedRate = new TokenBucket(limits.together);
  }

  /** Undefined for one too many. `close` must end the connection. */
  arrive(address: string, close: () => void): Slot | undefined {
    if (!this.takeToken(address)) return undefined;
    let admissions = 0;
    let owed = true;
    let ended = false;
    const end = (): void => {
      ended = true;
      this.stopWaiting(entry);
    };
    const entry: Unauthenticated = { address, timer: undefined, drop: () => (end(), close()) };
    const wait = (): void => {
      if (!ended && admissions === 0) this.wait(entry);
    };
    wait();
    return {
      end,
      ask: () => {
        if (!this.takeToken(address)) return false;
        wait();
        return true;
      },
      admit: () => {
        admissions++;
        this.stopWaiting(entry);
        if (owed) this.recognise(address);
        owed = false;
        let released = false;
        return () => {
          if (released) return;
          released = true;
          admissions--;
          wait();
        };
      },
    };
  }

  private takeToken(address: string): boolean {
    const nowUs = this.clock.nowUs();
    const own = this.rates.get(address) ?? new TokenBucket(this.limits.perAddress);
    if (!own.take(nowUs) || !(this.known.has(address) || this.sharedRate.take(nowUs))) return false;
    forgetOldest(this.rates.set(address, own), this.limits.addresses);
    return true;
  }

  private recognise(address: string): void {
    this.rates.get(address)?.giveBack();
    forgetOldest(this.known.add(address), this.limits.addresses);
  }

  private wait(entry: Unauthenticated): void {
    this.stopWaiting(entry);
    const all = [...this.waiting];
    const neighbours = all.filter(({ address }) => address === entry.address);
    if (neighbours.length >= this.limits.perAddress.open) neighbours[0]?.drop();
    else if (all.length >= this.limits.together.open) all[0]?.drop();
    entry.timer = this.clock.setTimeout(() => entry.drop(), this.limits.idleMs);
    this.waiting.add(entry);
  }

  private stopWaiting(entry: Unauthenticated): void {
    if (this.waiting.delete(entry)) this.clock.clearTimeout(entry.timer);
  }
}

export function forgetOldest(keys: Set<string> | Map<string, unknown>, most: number): void {
  const [oldest = ''] = keys.keys();
  if (keys.size > most) keys.delete(oldest);
}
