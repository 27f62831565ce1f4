/**
 * Goal: a cheap step for the commonest event, which leaves a machine in its states and only assigns and emits.
 *
 * XState works out exit sets, entry sets and a new state value for each event. With the cold caches of a relay that
 * also runs codecs, that took a sixth of the event loop. This runs the same guards and actions without that work.
 *
 * Limits: it takes no other kind of step. Guards and actions are pure, so it can give up at any point and leave the
 * whole event to XState. It reads members of XState's actions that are not in their types; its tests compare it with
 * XState on every event of a call, and fail if those move.
 *
 * Rejected: asking the machines less often, which would move the decisions out of them.
 */
import type {
  AnyActorScope,
  AnyEventObject,
  AnyMachineSnapshot,
  AnyStateMachine,
  AnyStateNode,
  AnyTransitionDefinition,
} from 'xstate';
import { evaluateGuard } from 'xstate/guards';

/** What an action or a guard is given. */
interface Args extends Pick<AnyActorScope, 'self' | 'system'> {
  context: object;
  event: AnyEventObject;
}

type Expression = (args: Args, params: unknown) => unknown;

type Action = string | { type: string; params?: unknown } | Builtin;

interface Builtin {
  (): void;
  type?: string;
  assignment: object;
  event: unknown;
  resolve(scope: unknown, snapshot: unknown, args: Args, params: unknown, self: Builtin): [0, 0, Action[]];
}

/** The transitions to try in one set of active states, each list in XState's order. */
interface Plan {
  eventless: AnyTransitionDefinition[];
  /** `null` for an event that is left to XState. */
  byEvent: Map<string, AnyTransitionDefinition[] | null>;
}

/** A snapshot keeps its list of nodes for as long as the states stay. */
const plans = new WeakMap<AnyStateNode[], Plan>();

const isWithin = (node: AnyStateNode | undefined, outer: AnyStateNode): boolean =>
  node !== undefined && (node === outer || isWithin(node.parent, outer));

function candidatesIn(nodes: AnyStateNode[], type: string): AnyTransitionDefinition[] | null {
  const wildcard = nodes.some((node) => [...node.transitions.keys()].some((key) => key.includes('*')));
  if (wildcard || type.startsWith('xstate.')) return null;
  const innermostFirst = nodes.filter((node) => node.transitions.has(type)).sort((a, b) => b.order - a.order);
  // Parallel regions may each take a transition of their own.
  if (!innermostFirst.every((node) => isWithin(innermostFirst[0], node))) return null;
  return innermostFirst.flatMap((node) => node.transitions.get(type) ?? []);
}

function planFor(nodes: AnyStateNode[]): Plan {
  let plan = plans.get(nodes);
  if (!plan) {
    plan = { eventless: nodes.flatMap((node) => node.always ?? []), byEvent: new Map() };
    plans.set(nodes, plan);
  }
  return plan;
}

function firstEnabled(list: AnyTransitionDefinition[], snapshot: AnyMachineSnapshot, event: AnyEventObject) {
  return list.find(({ guard }) => !guard || evaluateGuard(guard, snapshot.context, event, snapshot));
}

/** XState takes a value, or a function that gives one, in most places. */
const valueOf = (given: unknown, args: Args, params?: unknown): unknown =>
  typeof given === 'function' ? (given as Expression)(args, params) : given;

function changeBy(assignment: object, args: Args, params: unknown): unknown {
  if (typeof assignment === 'function') return valueOf(assignment, args, params);
  const entries = Object.entries(assignment);
  return Object.fromEntries(entries.map(([key, given]) => [key, valueOf(given, args, params)]));
}

/** Returns the snapshot after `actions`, and adds to `emitted`. Undefined if one of them does anything else. */
function perform(
  actions: readonly Action[],
  before: AnyMachineSnapshot,
  event: AnyEventObject,
  scope: AnyActorScope,
  emitted: unknown[],
): AnyMachineSnapshot | undefined {
  const named = before.machine.implementations.actions as Record<string, Builtin | undefined>;
  let snapshot: AnyMachineSnapshot | undefined = before;
  for (const action of actions) {
    const args: Args = { context: snapshot.context as object, event, self: scope.self, system: scope.system };
    const builtin: Builtin | undefined =
      typeof action === 'function' ? action : named[typeof action === 'string' ? action : action.type];
    const params = typeof action === 'object' ? valueOf(action.params, args) : undefined;
    if (builtin?.type === 'xstate.emit') {
      emitted.push(valueOf(builtin.event, args, params));
    } else if (builtin?.type === 'xstate.assign') {
      // In Node 20 a spread of a spread is far slower than this.
      const context = Object.assign({}, args.context, changeBy(builtin.assignment, args, params));
      snapshot = Object.assign({}, snapshot, { context }) as AnyMachineSnapshot;
    } else if (builtin?.type === 'xstate.enqueueActions') {
      const [, , enqueued] = builtin.resolve(scope, snapshot, args, params, builtin);
      snapshot = perform(enqueued, snapshot, event, scope, emitted);
    } else {
      return undefined;
    }
    if (!snapshot) return undefined;
  }
  return snapshot;
}

/** Undefined, with nothing done, if the event needs XState's own step. */
export function steadyStep(
  before: AnyMachineSnapshot,
  event: AnyEventObject,
  scope: AnyActorScope,
): AnyMachineSnapshot | undefined {
  const { eventless, byEvent } = planFor(before._nodes);
  if (!byEvent.has(event.type)) byEvent.set(event.type, candidatesIn(before._nodes, event.type));
  const candidates = byEvent.get(event.type);
  if (!candidates || before.status !== 'active') return undefined;
  const taken = firstEnabled(candidates, before, event);
  if (taken?.target) return undefined;
  const emitted: AnyEventObject[] = [];
  const after = taken ? perform(taken.actions as Action[], before, event, scope, emitted) : before;
  if (!after || firstEnabled(eventless, after, event)) return undefined;
  for (const each of emitted) scope.defer(() => scope.emit(each));
  return after;
}

/** The same machine, which takes the cheap step wherever it can. */
export function withSteadyStep<M extends AnyStateMachine>(machine: M): M {
  const transition: AnyStateMachine['transition'] = (snapshot, event: AnyEventObject, scope) =>
    steadyStep(snapshot, event, scope) ?? machine.transition(snapshot, event, scope);
  return Object.assign(Object.create(machine) as M, { transition });
}
