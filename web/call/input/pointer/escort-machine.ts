// Whether a pointer that moves by relative motion is known to be on the screen that is on show.
import { emit, setup } from 'xstate';

/** A feed shows a motion within this time. */
export const LAG_MS = 500;
/** Longer than that, so that whatever changes by itself is noticed before the check. */
const REST_MS = LAG_MS + 200;
const CHECK_MS = 1000;

export const escortMachine = setup({
  types: {
    events: {} as { type: 'SURE' | 'IN_DOUBT' },
    emitted: {} as { type: 'nudge'; sign: 1 | -1 } | { type: 'found' | 'lost' },
  },
}).createMachine({
  id: 'escort',
  initial: 'here',
  states: {
    here: { on: { IN_DOUBT: 'doubtful' } },
    doubtful: {
      initial: 'moving',
      on: { SURE: { target: 'here', actions: emit({ type: 'found' }) } },
      states: {
        moving: { on: { IN_DOUBT: { target: 'moving', reenter: true } }, after: { [REST_MS]: 'checking' } },
        checking: {
          entry: emit({ type: 'nudge', sign: 1 }),
          exit: emit({ type: 'nudge', sign: -1 }),
          on: { IN_DOUBT: 'moving' },
          after: { [CHECK_MS]: { target: '#escort.here', actions: emit({ type: 'lost' }) } },
        },
      },
    },
  },
});
