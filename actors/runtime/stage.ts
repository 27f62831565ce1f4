// What every stage has in common: a machine on the shared clock, whose transitions are reported.
import type { Observer } from 'rxjs';
import { createActor, type Actor, type AnyStateMachine, type InputFrom, type StateValue } from 'xstate';
import type { Surroundings } from '../../model/ports.js';
import type { Transition } from '../../model/stages.js';
import type { DropCounter } from './drop-counter.js';

export interface StageEnv extends Surroundings {
  transitions: Pick<Observer<Transition>, 'next'>;
  drops: DropCounter;
  /** The name to report, for a machine that serves more than one stage. */
  stage?: string;
}

export interface Explained {
  value: StateValue;
  context: { reason: string };
}

/** The active state of each parallel region, in the machine's own order. */
export function activeStates(value: StateValue | undefined): string[] {
  if (typeof value !== 'object') return [value ?? ''];
  return Object.entries(value).flatMap(([key, inner]) => activeStates(inner).map((path) => `${key}.${path}`));
}

// Runs on every event, so it allocates nothing.
function same(a: StateValue | undefined, b: StateValue | undefined): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === b;
  for (const key in a) if (!same(a[key], b[key])) return false;
  return true;
}

/** The actor is not started, so that the stage can listen to what it emits first. */
export function createStageActor<M extends AnyStateMachine>(
  machine: M,
  input: InputFrom<M>,
  { clock, transitions, stage = machine.id }: Omit<StageEnv, 'drops'>,
): Actor<M> {
  const actor = createActor<AnyStateMachine>(machine, { input, clock });
  let previous: StateValue | undefined;
  actor.subscribe(({ value, context }: Explained) => {
    if (same(value, previous)) return;
    const before = previous === undefined ? [] : activeStates(previous);
    previous = value;
    activeStates(value).forEach((state, region) => {
      const from = before[region] ?? null;
      if (state === from) return;
      transitions.next({ stage, from, state, reason: context.reason, at: clock.wallMs() });
    });
  });
  return actor as Actor<M>;
}
