/**
 * The relay's own sources: the host's sound, and its screens. Each is open only while somebody takes it,
 * and one that fails says why and is tried again, without touching the others.
 */
import { assign, emit, not, setup } from 'xstate';
import { inWords } from '../../../model/basics/numbers.js';
import type { HostSource, Leases } from '../../../model/seat.js';
import { backoffMs } from '../../runtime/backoff.js';

/** A capture card takes a few seconds to lock on to a signal. */
const FIRST_FRAME_MS = 5000;
const STALL_US = 3_000_000;
const COOLDOWN_US = 3_000_000;
/** Power outlasts the last lease by this long, so that a reload does not cycle the devices. */
const LINGER_MS = 5000;
const RETRY_POWER_MS = 5000;

export type PowerMode = 'auto' | 'forced-on' | 'forced-off';

type Event =
  | { type: 'LEASES'; leases: Leases }
  | { type: `${HostSource}.opened` }
  /** Fresh media has come. It goes on only in the state that has this as a tag. */
  | { type: `${HostSource}.fresh` }
  | { type: `${HostSource}.lost`; reason: string }
  | { type: `${HostSource}.recover`; nowUs: number }
  | { type: 'TICK'; silentUs: Partial<Record<HostSource, number>> }
  | { type: 'POWER'; mode: PowerMode }
  | { type: 'SWITCHED' }
  | { type: 'SWITCH_FAILED'; reason: string };

type Emitted =
  | { type: 'open'; source: HostSource }
  | { type: 'close'; source: HostSource }
  | { type: 'refuse'; reason: string }
  | { type: 'switch'; on: boolean };

interface Context {
  enabled: readonly HostSource[];
  leases: Leases;
  /** Why each source failed last. It is forgotten once that delivers again. */
  troubles: Partial<Record<HostSource | 'power', string>>;
  failures: Partial<Record<HostSource, number>>;
  recoveredUs: Partial<Record<HostSource, number>>;
  mode: PowerMode;
  powered: boolean;
  reason: string;
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const backoff =
  (source: HostSource) =>
  ({ context }: { context: Context }) =>
    backoffMs(context.failures[source] ?? 0);

const definition = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as Emitted,
    input: {} as { enabled: readonly HostSource[] },
  },
  delays: {
    'speaker-backoff': backoff('speaker'),
    'feed-1-backoff': backoff('feed-1'),
    'feed-2-backoff': backoff('feed-2'),
  },
  guards: {
    wanted: ({ context }, source: HostSource) =>
      context.powered && context.enabled.includes(source) && !!context.leases[source],
    silent: ({ event }, source: HostSource) =>
      event.type === 'TICK' && (event.silentUs[source] ?? 0) > STALL_US,
    cooling: ({ context, event }, source: HostSource) =>
      'nowUs' in event && event.nowUs - (context.recoveredUs[source] ?? -Infinity) < COOLDOWN_US,
    forcedOff: ({ context }) => context.mode === 'forced-off',
    wantsPower: ({ context: { mode, leases } }) =>
      mode === 'forced-on' || (mode === 'auto' && !!(leases['feed-1'] || leases['feed-2'] || leases.input)),
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    lease: assign(({ event }) => (event.type === 'LEASES' ? { leases: event.leases } : {})),
    open: emit((_, source: HostSource) => ({ type: 'open' as const, source })),
    close: emit((_, source: HostSource) => ({ type: 'close' as const, source })),
    fail: assign(({ context, event }, { source, cause }: { source: HostSource; cause?: string }) => {
      const reason = cause ?? ('reason' in event ? event.reason : '');
      return {
        reason,
        troubles: { ...context.troubles, [source]: reason },
        failures: { ...context.failures, [source]: (context.failures[source] ?? 0) + 1 },
      };
    }),
    forgive: assign(({ context }, source: HostSource) => ({
      troubles: { ...context.troubles, [source]: undefined },
      failures: { ...context.failures, [source]: 0 },
    })),
    recovered: assign(({ context, event }, source: HostSource) => ({
      recoveredUs: { ...context.recoveredUs, [source]: 'nowUs' in event ? event.nowUs : 0 },
      reason: `A restart of ${source} was requested.`,
    })),
    refuse: emit((_, reason: string) => ({ type: 'refuse' as const, reason })),
  },
});

/** A host may be silent for as long as it likes, but a screen always has frames. */
function sourceRegion(source: HostSource, machine: string) {
  const of = <T extends string>(type: T) => ({ type, params: source });
  const state = (name: string): string => `#${machine}.${source}.${name}`;
  const fails = (cause?: string) =>
    ({ target: state('failed'), actions: { type: 'fail', params: { source, cause } } }) as const;
  const unwanted = {
    guard: not(of('wanted')),
    target: 'off',
    actions: because(`Nobody takes ${source}, or it has no power.`),
  };
  const recover = [
    {
      guard: of('cooling'),
      actions: { type: 'refuse', params: `${source} is in its cooldown of ${inWords(COOLDOWN_US)}.` },
    },
    { target: state('open'), reenter: true, actions: of('recovered') },
  ] as const;
  const watched = source !== 'speaker';
  return definition.createStateConfig({
    initial: 'off',
    states: {
      off: {
        entry: of('forgive'),
        always: { guard: of('wanted'), target: 'open', actions: because(`Somebody takes ${source}.`) },
        on: {
          [`${source}.recover`]: {
            actions: { type: 'refuse', params: `${source} is off, so there is nothing to restart.` },
          },
        },
      },
      open: {
        entry: of('open'),
        exit: of('close'),
        always: unwanted,
        initial: 'opening',
        on: {
          [`${source}.lost`]: fails(),
          [`${source}.recover`]: recover,
          [`${source}.fresh`]: {
            target: '.live',
            actions: [of('forgive'), because(`${source} is delivering.`)],
          },
        },
        states: {
          opening: {
            on: { [`${source}.opened`]: { target: 'waiting', actions: watched ? [] : of('forgive') } },
          },
          waiting: {
            after: watched
              ? {
                  [FIRST_FRAME_MS]: fails(
                    `${source} opened but gave no frame in ${FIRST_FRAME_MS / 1000} s. Check its cable and signal.`,
                  ),
                }
              : {},
          },
          live: {
            tags: `${source}.fresh`,
            on: {
              TICK: watched
                ? { guard: of('silent'), ...fails(`${source} has given no frame for ${inWords(STALL_US)}.`) }
                : { guard: of('silent'), target: 'waiting', actions: because('The host plays nothing.') },
            },
          },
        },
      },
      failed: {
        always: unwanted,
        on: { [`${source}.recover`]: recover },
        after: { [`${source}-backoff`]: { target: 'open', actions: because(`Opening ${source} again.`) } },
      },
    },
  });
}

const powerRegion = definition.createStateConfig({
  initial: 'off',
  states: {
    off: { always: { guard: 'wantsPower', target: 'starting', actions: because('Capture needs power.') } },
    starting: {
      entry: emit({ type: 'switch', on: true }),
      on: {
        SWITCHED: { target: 'on', actions: assign({ troubles: {}, reason: 'Capture has power.' }) },
        SWITCH_FAILED: {
          target: 'failed',
          actions: assign(({ event: { reason } }) => ({ reason, troubles: { power: reason } })),
        },
      },
    },
    on: {
      entry: assign({ powered: true }),
      always: { guard: not('wantsPower'), target: 'lingering', actions: because('Nobody needs capture.') },
    },
    lingering: {
      always: [
        { guard: 'wantsPower', target: 'on' },
        { guard: 'forcedOff', target: 'stopping' },
      ],
      after: { [LINGER_MS]: 'stopping' },
    },
    stopping: {
      entry: [assign({ powered: false }), emit({ type: 'switch', on: false })],
      on: {
        SWITCHED: { target: 'off', actions: because('Capture is powered off.') },
        SWITCH_FAILED: {
          target: 'off',
          actions: assign(({ event: { reason } }) => ({ reason, troubles: { power: reason } })),
        },
      },
    },
    failed: { after: { [RETRY_POWER_MS]: 'off' } },
  },
});

const contextOf =
  (powered: boolean) =>
  ({ input }: { input: Pick<Context, 'enabled'> }): Context => ({
    ...input,
    leases: {},
    troubles: {},
    failures: {},
    recoveredUs: {},
    mode: 'auto',
    powered,
    reason: 'Nobody has asked for it.',
  });

export const speakerMachine = definition.createMachine({
  id: 'speaker',
  context: contextOf(true),
  type: 'parallel',
  on: { LEASES: { actions: 'lease' } },
  states: { speaker: sourceRegion('speaker', 'speaker') },
});

export const feedsMachine = definition.createMachine({
  id: 'feeds',
  context: contextOf(false),
  type: 'parallel',
  on: { LEASES: { actions: 'lease' }, POWER: { actions: assign({ mode: ({ event }) => event.mode }) } },
  states: {
    'feed-1': sourceRegion('feed-1', 'feeds'),
    'feed-2': sourceRegion('feed-2', 'feeds'),
    power: powerRegion,
  },
});
