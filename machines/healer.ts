/**
 * Supervises the relay. One region names the call's health; one for each sink restarts it softly,
 * when it is stuck or on request, and then refuses to do so again until a cooldown has passed.
 */
import { assign, emit, enqueueActions, setup } from 'xstate';
import type { Health } from '../model/media.js';
import { inWords } from '../model/numbers.js';
import { describeStuck, diagnose, isStuck, type Evidence, type Sink } from './diagnosis.js';

const COOLDOWN_MS = 3000;

type Event =
  { type: 'EVIDENCE'; evidence: Evidence; nowUs: number } | { type: `${Sink}.recover`; nowUs: number };

type Emitted = { type: 'restart'; sink: Sink; reason: string } | { type: 'refuse'; reason: string };

interface Context {
  /** The sentence that goes with the health. */
  detail: string;
  restartedUs: Record<Sink, number>;
  startupTimeouts: number;
  reason: string;
}

const definition = setup({
  types: { context: {} as Context, events: {} as Event, emitted: {} as Emitted },
  guards: {
    shows: ({ event }, health: Health) =>
      event.type === 'EVIDENCE' && diagnose(event.evidence).health === health,
    stuck: ({ event }, sink: Sink) => event.type === 'EVIDENCE' && isStuck(event.evidence[sink]),
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    explain: assign(({ event }) => {
      if (event.type !== 'EVIDENCE') return {};
      const { reason } = diagnose(event.evidence);
      return { reason, detail: reason };
    }),
    countTimeout: assign({ startupTimeouts: ({ context }) => context.startupTimeouts + 1 }),
    restart: enqueueActions(({ context, event, enqueue }, sink: Sink) => {
      const reason =
        event.type === 'EVIDENCE'
          ? describeStuck(sink, event.evidence[sink])
          : `recover-${sink} was requested.`;
      enqueue.assign({ reason, restartedUs: { ...context.restartedUs, [sink]: event.nowUs } });
      enqueue.emit({ type: 'restart', sink, reason });
    }),
    refuse: emit(({ context, event }, sink: Sink) => {
      const agoUs = event.nowUs - context.restartedUs[sink];
      const leftUs = Math.max(0, COOLDOWN_MS * 1000 - agoUs);
      const reason = `The ${sink} sink was restarted ${inWords(agoUs)} ago and is in its cooldown. Try again in ${inWords(leftUs)}.`;
      return { type: 'refuse' as const, reason };
    }),
  },
});

const becomes = (health: Health) =>
  ({
    guard: { type: 'shows', params: health },
    target: `#healer.health.${health}`,
    actions: 'explain',
  }) as const;

const recoveryRegion = (sink: Sink) =>
  definition.createStateConfig({
    initial: 'ready',
    states: {
      ready: {
        on: {
          [`${sink}.recover`]: { target: 'cooldown', actions: { type: 'restart', params: sink } },
          EVIDENCE: {
            guard: { type: 'stuck', params: sink },
            target: 'cooldown',
            actions: { type: 'restart', params: sink },
          },
        },
      },
      cooldown: {
        on: { [`${sink}.recover`]: { actions: { type: 'refuse', params: sink } } },
        after: {
          [COOLDOWN_MS]: {
            target: 'ready',
            actions: { type: 'because', params: `The ${sink} sink may be restarted again.` },
          },
        },
      },
    },
  });

export const healerMachine = definition.createMachine({
  id: 'healer',
  context: {
    detail: 'Waiting for a client.',
    restartedUs: { uvc: -Infinity, uac: -Infinity },
    startupTimeouts: 0,
    reason: 'Waiting for a client.',
  },
  type: 'parallel',
  states: {
    health: {
      initial: 'starting',
      on: {
        EVIDENCE: (['flowing', 'starting', 'lagging', 'dropping', 'stale', 'healing', 'failed'] as const).map(
          becomes,
        ),
      },
      states: {
        starting: { on: { EVIDENCE: { ...becomes('failed'), actions: ['explain', 'countTimeout'] } } },
        flowing: {},
        lagging: {},
        dropping: {},
        stale: {},
        healing: {},
        failed: {},
      },
    },
    uvc: recoveryRegion('uvc'),
    uac: recoveryRegion('uac'),
  },
});
