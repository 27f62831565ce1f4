// Keeps the keyboard and mouse open, and knows whether the host takes their reports.
import { assign, emit, setup } from 'xstate';
import {
  lifecycleContext,
  lifecycleDelays,
  lifecycleStates,
  lifecycleTransitions,
  tracked,
} from '../../playout/sink-lifecycle.js';
import type { LifecycleContext, LifecycleEmitted, LifecycleEvent } from '../../playout/sink-lifecycle.js';

type Event = LifecycleEvent | { type: 'NO_HOST' | 'HOST_TAKES' };

type Emitted = LifecycleEmitted | { type: 'release' | 'no-host' | 'closed' };

const because = (reason: string) => ({ type: 'because', params: reason }) as const;

export const hidMachine = setup({
  types: { context: {} as LifecycleContext, events: {} as Event, emitted: {} as Emitted },
  delays: lifecycleDelays,
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    track: assign(({ context, event }) => tracked(context, event)),
    open: emit({ type: 'open' }),
  },
}).createMachine({
  id: 'hid',
  context: lifecycleContext,
  initial: 'opening',
  on: lifecycleTransitions,
  states: {
    ...lifecycleStates,
    running: {
      initial: 'taken',
      // A relay that was killed may have left a key down.
      entry: emit({ type: 'release' }),
      exit: emit({ type: 'closed' }),
      states: {
        taken: {
          on: {
            NO_HOST: {
              target: 'no-host',
              actions: because('The host takes no keys. It may be off, asleep or unplugged.'),
            },
          },
        },
        'no-host': {
          entry: emit({ type: 'no-host' }),
          on: { HOST_TAKES: { target: 'taken', actions: because('The host takes keys again.') } },
        },
      },
    },
  },
});
