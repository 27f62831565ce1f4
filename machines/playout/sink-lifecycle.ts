// Opening, back-off and soft restart, which are the same for both sinks.
import { backoffMs } from '../runtime/backoff.js';

export type Sink = 'uvc' | 'uac';

/** How a sink's output is doing. */
export interface OutputEvidence {
  /** Time since the output last took a write, or showed that nobody is reading. */
  progressAgoUs: number;
  /** Why the output is closed, if it is. */
  trouble: string | undefined;
  unread: boolean;
}

export type LifecycleEvent =
  { type: 'OPENED' } | { type: 'BROKEN'; reason: string } | { type: 'RESTART'; reason: string };

export type LifecycleEmitted = { type: 'open' };

export interface LifecycleContext {
  failures: number;
  restarts: number;
  reason: string;
}

export const lifecycleContext: LifecycleContext = { failures: 0, restarts: 0, reason: 'Opening the output.' };

export const lifecycleDelays = {
  backoff: ({ context }: { context: LifecycleContext }) => backoffMs(context.failures),
};

/** The context after a lifecycle event. Each sink assigns it in an action named `track`. */
export function tracked(context: LifecycleContext, event: { type: string }): Partial<LifecycleContext> {
  const known = event as LifecycleEvent;
  switch (known.type) {
    case 'OPENED':
      return { failures: 0, reason: 'The output is open.' };
    case 'BROKEN':
      return { failures: context.failures + 1, reason: known.reason };
    case 'RESTART':
      return { restarts: context.restarts + 1, reason: known.reason };
    default:
      return { reason: 'Opening the output again.' };
  }
}

export const lifecycleTransitions = {
  BROKEN: { target: '.backoff', actions: 'track' },
  RESTART: { target: '.restarting', actions: 'track' },
} as const;

const opens = { entry: 'open', on: { OPENED: { target: 'running', actions: 'track' } } } as const;

export const lifecycleStates = {
  opening: opens,
  restarting: opens,
  backoff: { after: { backoff: { target: 'opening', actions: 'track' } } },
} as const;
