import type { UnauthenticatedLimiter, Slot } from './unauthenticated-limiter.js';

/**
 * One request through a trusted proxy, counted against its caller's address. The proxy's own connection is not
 * limited, since it carries one caller's request after another.
 *
 * The credential is checked before a token is needed. So an admitted request goes on even when an unauthenticated
 * caller at the same address has used up the tokens.
 */
export function proxiedSlot(limiter: UnauthenticatedLimiter, caller: string, close: () => void): Slot {
  let slot: Slot | undefined;
  let ended = false;
  const arrive = (): Slot | undefined => (slot ??= ended ? undefined : limiter.arrive(caller, close));
  return {
    ask: () => (slot ? slot.ask() : arrive() !== undefined),
    admit: () => arrive()?.admit() ?? (() => {}),
    end() {
      ended = true;
      slot?.end();
    },
  };
}
