import type { Strangers, Visit } from './strangers.js';

/**
 * One request through a trusted proxy, counted against its caller's address. The proxy's connection carries one
 * caller's request after another, so it is never a stranger itself, and never admitted.
 *
 * Its credential is known before it needs a turn. So one that is admitted goes on even where there is no turn
 * left, as when a stranger has the same address.
 */
export function proxiedVisit(strangers: Strangers, caller: string, close: () => void): Visit {
  let visit: Visit | undefined;
  let ended = false;
  const arrive = (): Visit | undefined => (visit ??= ended ? undefined : strangers.arrive(caller, close));
  return {
    ask: () => (visit ? visit.ask() : arrive() !== undefined),
    admit: () => arrive()?.admit() ?? (() => {}),
    end() {
      ended = true;
      visit?.end();
    },
  };
}
