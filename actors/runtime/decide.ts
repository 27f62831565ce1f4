// Asks a machine about one thing, and acts on its answer with that thing in hand.
import type { Actor, AnyMachineSnapshot, AnyStateMachine, EmittedFrom, EventFromLogic } from 'xstate';
import { FarcamError } from '../../model/errors.js';

type Decider<Machine extends AnyStateMachine> = Pick<Actor<Machine>, 'on' | 'send'> & { logic?: Machine };

/** What to do for each answer that concerns the thing. */
type Outcomes<Emitted extends { type: string }> = {
  [Type in Emitted['type']]?: (emitted: Emitted & { type: Type }) => unknown;
};

type Handlers = Record<string, ((emitted: object) => unknown) | undefined>;

/** The handlers of the question that a machine is answering, if it is. */
interface Question {
  handlers: Handlers | undefined;
}

const questions = new WeakMap<object, Question>();

/** A listener for each question would have V8 rebuild the actor's set of them, in its old generation. */
function listenTo<Machine extends AnyStateMachine>(actor: Decider<Machine>): Question {
  const question: Question = { handlers: undefined };
  actor.on('*', (emitted: { type: string }) => question.handlers?.[emitted.type]?.(emitted));
  questions.set(actor, question);
  return question;
}

/**
 * Sends `event`, and handles what the machine emits in answer. Media never enters a machine, so the
 * handlers hold it meanwhile. Do not call it from within the same machine: there `event` would only be queued.
 */
export function decide<Machine extends AnyStateMachine>(
  actor: Decider<Machine>,
  event: NoInfer<EventFromLogic<Machine>>,
  outcomes: NoInfer<Outcomes<EmittedFrom<Machine>>>,
): void {
  const question = questions.get(actor) ?? listenTo(actor);
  const outer = question.handlers;
  question.handlers = outcomes as Handlers;
  try {
    actor.send(event);
  } finally {
    question.handlers = outer;
  }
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

/**
 * Sends a verdict that is reached for each piece of media, unless it would change nothing. A state says so by having
 * that verdict's type among its tags. Returns whether the machine is in such a state afterwards.
 */
export function tell<Machine extends AnyStateMachine>(
  actor: Decider<Machine> & { getSnapshot(): Pick<AnyMachineSnapshot, 'status' | 'hasTag'> },
  verdict: NoInfer<EventFromLogic<Machine>>,
): boolean {
  if (actor.getSnapshot().status !== 'active') return false;
  if (!actor.getSnapshot().hasTag(verdict.type)) actor.send(verdict);
  return actor.getSnapshot().hasTag(verdict.type);
}
