import type { UnauthenticatedLimiter, Slot } from './unauthenticated-limiter.js';

/**
 * One request through a trusted proxy, counted against its caller's address. The proxy's connection carries one
 * caller's request after another, so it is never a stranger itself, and never admitted.
 *
 * Its credential is known before it needs a turn. So one that is admitted goes on even where there is no turn
 * left, as when a stranger has the same address.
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
