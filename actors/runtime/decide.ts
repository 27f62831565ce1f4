// Asks a machine about one thing, and acts on its answer with that thing in hand.
import type { Actor, AnyStateMachine, EmittedFrom, EventFromLogic } from 'xstate';
import { FarcamError } from '../../model/errors.js';

type Decider<Machine extends AnyStateMachine> = Pick<Actor<Machine>, 'on' | 'send'> & { logic?: Machine };

/** What to do for each answer that concerns the thing. */
type Outcomes<Emitted extends { type: string }> = {
  [Type in Emitted['type']]?: (emitted: Emitted & { type: Type }) => unknown;
};

/**
 * Sends `event`, and handles what the machine emits in answer. Media never enters a machine, so the
 * handlers hold it meanwhile. Do not call it from within the same machine: there `event` would only be queued.
 */
export function decide<Machine extends AnyStateMachine>(
  actor: Decider<Machine>,
  event: NoInfer<EventFromLogic<Machine>>,
  outcomes: NoInfer<Outcomes<EmittedFrom<Machine>>>,
): void {
  const handlers = outcomes as Record<string, ((emitted: object) => unknown) | undefined>;
  const listener = actor.on('*', (emitted: { type: string }) => handlers[emitted.type]?.(emitted));
  actor.send(event);
  listener.unsubscribe();
}

/** Sends a request, and throws the reason if the machine emits `refuse`. */
export function request<Machine extends AnyStateMachine>(
  actor: Decider<Machine>,
  event: NoInfer<EventFromLogic<Machine>>,
): void {
  let refusal: string | undefined;
  const outcomes = { refuse: ({ reason }: { reason: string }) => (refusal = reason) };
  decide(actor, event, outcomes as Outcomes<EmittedFrom<Machine>>);
  if (refusal !== undefined) throw new FarcamError(refusal);
}
