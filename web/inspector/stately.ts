// Feeds the Stately inspector, which lives on the internet, and so only when asked.
import { createBrowserInspector } from '@statelyai/inspect';

type StateValue = string | { [key: string]: StateValue };

function valueOf(paths: readonly string[][]): StateValue {
  if (paths.length === 1 && paths[0]?.length === 1) return paths[0][0]!;
  const heads = [...new Set(paths.flatMap((path) => path.slice(0, 1)))];
  return Object.fromEntries(
    heads.map((head) => [
      head,
      valueOf(paths.filter(([first]) => first === head).map((path) => path.slice(1))),
    ]),
  );
}

/** Opens its window. Returns a function to tell it a stage's states. */
export function openStately(): (stage: string, states: readonly string[], reason: string) => void {
  const inspector = createBrowserInspector();
  const told = new Map<string, string>();
  return (stage, states, reason) => {
    const definition = CHARTS[stage]?.definition;
    if (!definition || states.length === 0 || told.get(stage) === states.join()) return;
    const config = JSON.parse(definition) as { states: object };
    const own = states.map((state) => state.split('.')).filter(([top = '']) => top in config.states);
    const snapshot = {
      status: 'active' as const,
      value: valueOf(own),
      context: { reason },
    };
    const actor = { sessionId: stage, logic: { config } };
    if (!told.has(stage)) inspector.actor(actor as never, snapshot);
    inspector.snapshot(stage, snapshot);
    told.set(stage, states.join());
  };
}
