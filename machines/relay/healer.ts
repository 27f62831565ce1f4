/**
 * Supervises the relay. One region names the call's health; one for each sink restarts it softly,
 * when it is stuck or on request, and then refuses to do so again until a cooldown has passed. One
 * replugs the USB gadget, which the host notices, and so only ever on request. The last heals sync blindly.
 */
import { and, assign, emit, enqueueActions, not, setup, stateIn } from 'xstate';
import type { Health } from '../../model/media.js';
import { inWords } from '../../model/basics/numbers.js';
import type { Sink } from '../playout/sink-lifecycle.js';
import { BLIND_COOLDOWN_MS, blindCorrection, blindRefusal, type TimingEvidence } from './blind-healing.js';
import { describeStuck, diagnose, isStuck, type Evidence } from './diagnosis.js';

const COOLDOWN_MS = 3000;
const RESET_COOLDOWN_MS = 30_000;
/** A replug that takes longer is given up on, so that it cannot block the soft recoveries for good. */
const RESET_MS = 12_000;

type Event =
  | { type: 'EVIDENCE'; evidence: Evidence; nowUs: number }
  | { type: `${Sink | 'usb'}.recover` | 'usb.reset'; nowUs: number }
  | { type: 'TIMING'; timing: TimingEvidence; probing: boolean; nowUs: number }
  | { type: 'NEW_CALL'; nowUs: number }
  | { type: 'REPLUGGED'; reason: string; nowUs: number };

type Emitted =
  { type: 'restart'; sink: Sink; reason: string } | { type: 'refuse'; reason: string } | { type: 'replug' };

interface Context {
  /** The sentence that goes with the health. */
  detail: string;
  restartedUs: Record<Sink | 'usb', number>;
  startupTimeouts: number;
  healsBlindly: boolean;
  /** How much later the picture is to be shown. */
  blindUs: number;
  reason: string;
}

const definition = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as Emitted,
    input: {} as { healsBlindly: boolean },
  },
  guards: {
    calm: not(stateIn({ usb: 'resetting' })),
    // recover-usb restarts both sinks or neither.
    bothReady: stateIn({ uvc: 'ready', uac: 'ready' }),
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
      const asked = `recover-${event.type.split('.')[0]} was requested.`;
      const reason = event.type === 'EVIDENCE' ? describeStuck(sink, event.evidence[sink]) : asked;
      enqueue.assign({ reason, restartedUs: { ...context.restartedUs, [sink]: event.nowUs } });
      enqueue.emit({ type: 'restart', sink, reason });
    }),
    refuse: emit(({ context, event }, what: Sink | 'usb') => {
      const agoUs = event.nowUs - context.restartedUs[what];
      const leftUs = Math.max(0, (what === 'usb' ? RESET_COOLDOWN_MS : COOLDOWN_MS) * 1000 - agoUs);
      const done = what === 'usb' ? 'The gadget was reset' : `The ${what} sink was restarted`;
      const reason = `${done} ${inWords(agoUs)} ago and is in its cooldown. Try again in ${inWords(leftUs)}.`;
      return { type: 'refuse' as const, reason };
    }),
    refuseInReset: emit({
      type: 'refuse',
      reason: 'The gadget is being reset. Try again when that is done.',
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
          [`${sink}.recover`]: {
            guard: 'calm',
            target: 'cooldown',
            actions: { type: 'restart', params: sink },
          },
          'usb.recover': {
            guard: and(['calm', 'bothReady']),
            target: 'cooldown',
            actions: { type: 'restart', params: sink },
          },
          EVIDENCE: {
            guard: and(['calm', { type: 'stuck', params: sink }]),
            target: 'cooldown',
            actions: { type: 'restart', params: sink },
          },
        },
      },
      cooldown: {
        on: {
          [`${sink}.recover`]: { actions: { type: 'refuse', params: sink } },
          'usb.recover': { actions: { type: 'refuse', params: sink } },
        },
        after: {
          [COOLDOWN_MS]: {
            target: 'ready',
            actions: { type: 'because', params: `The ${sink} sink may be restarted again.` },
          },
        },
      },
    },
  });

const blindRegion = definition.createStateConfig({
  initial: 'off',
  states: {
    off: { always: { guard: ({ context }) => context.healsBlindly, target: 'on' } },
    on: {
      initial: 'gated',
      on: {
        NEW_CALL: { target: '.gated', actions: assign({ blindUs: 0 }) },
        TIMING: [
          {
            guard: ({ event }) => event.probing,
            target: '.held',
            actions: assign({ blindUs: 0, reason: 'A measurement is running, so blind healing is off.' }),
          },
          {
            guard: ({ event }) => blindRefusal(event.timing) !== undefined,
            target: '.gated',
            actions: assign({ reason: ({ event }) => blindRefusal(event.timing) ?? '' }),
          },
          {
            guard: ({ context, event }) => blindCorrection(event.timing, context.blindUs) !== context.blindUs,
            target: '.nudged',
            actions: assign(({ context, event }) => {
              const blindUs = blindCorrection(event.timing, context.blindUs);
              return { blindUs, reason: `The picture is now shown ${inWords(blindUs)} later.` };
            }),
          },
          {
            target: '.settled',
            actions: { type: 'because', params: 'Blind healing has nothing more to correct.' },
          },
        ],
      },
      states: {
        gated: {},
        held: {},
        settled: {},
        nudged: {
          on: { TIMING: { guard: ({ event }) => !event.probing } },
          after: { [BLIND_COOLDOWN_MS]: 'settled' },
        },
      },
    },
  },
});

export const healerMachine = definition.createMachine({
  id: 'healer',
  context: ({ input }) => ({
    ...input,
    blindUs: 0,
    detail: 'Waiting for a client.',
    restartedUs: { uvc: -Infinity, uac: -Infinity, usb: -Infinity },
    startupTimeouts: 0,
    reason: 'Waiting for a client.',
  }),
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
    blind: blindRegion,
    usb: {
      initial: 'ready',
      states: {
        ready: {
          on: {
            'usb.reset': {
              target: 'resetting',
              actions: [
                { type: 'because', params: 'reset-usb was requested and confirmed.' },
                emit({ type: 'replug' }),
              ],
            },
          },
        },
        resetting: {
          entry: assign(({ context, event }) => ({
            restartedUs: { ...context.restartedUs, usb: event.nowUs },
          })),
          on: {
            REPLUGGED: {
              target: 'cooldown',
              actions: assign(({ context, event }) => ({
                reason: event.reason,
                restartedUs: { ...context.restartedUs, usb: event.nowUs },
              })),
            },
            'usb.reset': { actions: 'refuseInReset' },
            'usb.recover': { actions: 'refuseInReset' },
            'uvc.recover': { actions: 'refuseInReset' },
            'uac.recover': { actions: 'refuseInReset' },
          },
          after: {
            [RESET_MS]: {
              target: 'cooldown',
              actions: { type: 'because', params: 'The reset did not finish in time.' },
            },
          },
        },
        cooldown: {
          on: { 'usb.reset': { actions: { type: 'refuse', params: 'usb' } } },
          after: {
            [RESET_COOLDOWN_MS]: {
              target: 'ready',
              actions: { type: 'because', params: 'The gadget may be reset again.' },
            },
          },
        },
      },
    },
  },
});
