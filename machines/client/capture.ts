/**
 * Decides when each device is open, and which of its media goes on. Camera and microphone are
 * independent regions, so that losing one never stops the other.
 */
import { and, assign, emit, setup } from 'xstate';
import { MAX_CLIENT_AGE_US } from '../../model/limits.js';
import type { Track } from '../../model/media.js';
import { inWords } from '../../model/basics/numbers.js';
import { backoffMs } from '../runtime/backoff.js';

const STALL_US = 1_000_000;
/** Some cameras take seconds over their first frame. */
const FIRST_MEDIA_MS = 8000;
const REOPEN_STALLED_MS = 2000;
/** A tick this late, or a calendar that moved this much further than the clock, means sleep. */
const JUMP_US = 2_000_000;

type Event =
  | { type: `${Track}.start`; reason: string }
  | { type: `${Track}.stop`; reason: string }
  | { type: `${Track}.opened`; mayIdle: boolean }
  | { type: `${Track}.lost`; reason: string }
  | { type: `${Track}.ended` }
  /** Of the latest media, sent when the state does not have it as a tag. Only fresh media of a live device goes on. */
  | { type: `${Track}.${'fresh' | 'stale'}` }
  | { type: 'HOST'; watching: boolean }
  | { type: 'MUTE' }
  | { type: 'UNMUTE' }
  | { type: 'TICK'; nowUs: number; wallMs: number; seenUs: Record<Track, number> };

type Emitted =
  | { type: 'open'; track: Track }
  | { type: 'close'; track: Track }
  | { type: 'ended' }
  | { type: 'failed'; reason: string };

interface Device {
  mayIdle: boolean;
  delivered: boolean;
  failures: number;
}

interface Context extends Record<Track, Device> {
  /** A device that fails before its first media ends the client. */
  strict: boolean;
  muted: boolean;
  watched: boolean;
  epoch: number;
  tick: { nowUs: number; wallMs: number } | undefined;
  reason: string;
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;

const definition = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as Emitted,
    input: {} as { strict: boolean },
  },
  delays: {
    cameraBackoff: ({ context }) => backoffMs(context.camera.failures),
    microphoneBackoff: ({ context }) => backoffMs(context.microphone.failures),
  },
  guards: {
    required: ({ context }, track: Track) => context.strict && !context[track].delivered,
    reopenable: ({ context }, track: Track) => !context[track].mayIdle,
    silent: ({ event }, track: Track) =>
      event.type === 'TICK' && event.nowUs - event.seenUs[track] > STALL_US,
    clockJumped: ({ context: { tick }, event }) => {
      if (event.type !== 'TICK' || !tick) return false;
      const elapsedUs = event.nowUs - tick.nowUs;
      return elapsedUs > JUMP_US || (event.wallMs - tick.wallMs) * 1000 - elapsedUs > JUMP_US;
    },
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    adoptReason: assign(({ event }) => ('reason' in event ? { reason: event.reason } : {})),
    open: emit((_, track: Track) => ({ type: 'open' as const, track })),
    close: emit((_, track: Track) => ({ type: 'close' as const, track })),
    opened: assign(({ context, event }, track: Track) => ({
      [track]: { ...context[track], mayIdle: 'mayIdle' in event && event.mayIdle },
      reason: `The ${track} is open.`,
    })),
    forgetFailures: assign(({ context }, track: Track) => ({ [track]: { ...context[track], failures: 0 } })),
    countFailure: assign(({ context }, track: Track) => ({
      [track]: { ...context[track], failures: context[track].failures + 1 },
    })),
    saw: assign(({ context }, track: Track) => ({
      [track]: { ...context[track], delivered: true, failures: 0 },
    })),
    announceEnd: emit({ type: 'ended' }),
    announceFailure: emit(({ context: { reason } }) => ({ type: 'failed' as const, reason })),
    tick: assign(({ event }) =>
      event.type === 'TICK' ? { tick: { nowUs: event.nowUs, wallMs: event.wallMs } } : {},
    ),
  },
});

function deviceRegion(track: Track) {
  const of = <T extends string>(type: T) => ({ type, params: track });
  const state = (name: string): string => `#capture.${track}.${name}`;
  const giveUp = (reason: string) => [
    { guard: and([of('reopenable'), of('required')]), target: state('failed'), actions: because(reason) },
    { guard: of('reopenable'), target: state('reattaching'), actions: because(reason) },
  ];
  return definition.createStateConfig({
    initial: 'off',
    on: {
      [`${track}.start`]: { target: '.open', actions: ['adoptReason', of('forgetFailures')] },
      [`${track}.stop`]: { target: '.off', actions: 'adoptReason' },
    },
    states: {
      off: {},
      open: {
        entry: of('open'),
        exit: of('close'),
        initial: 'opening',
        on: {
          [`${track}.lost`]: [
            { guard: of('required'), target: 'failed', actions: 'adoptReason' },
            { target: 'reattaching', actions: 'adoptReason' },
          ],
          [`${track}.ended`]: { target: 'ended', actions: because(`The ${track}'s media has ended.`) },
          [`${track}.fresh`]: {
            target: '.live',
            actions: [of('saw'), because(`The ${track} is delivering.`)],
          },
          [`${track}.stale`]: {
            target: '.dropping',
            actions: [
              of('saw'),
              because(`The ${track} delivers media older than ${inWords(MAX_CLIENT_AGE_US)}.`),
            ],
          },
        },
        states: {
          opening: { on: { [`${track}.opened`]: { target: 'waiting', actions: of('opened') } } },
          waiting: { after: { [FIRST_MEDIA_MS]: giveUp(`The ${track} opened but delivered nothing.`) } },
          live: { tags: `${track}.fresh`, on: { TICK: { guard: of('silent'), target: 'stalled' } } },
          dropping: { tags: `${track}.stale`, on: { TICK: { guard: of('silent'), target: 'stalled' } } },
          stalled: {
            entry: because(`The ${track} has delivered nothing for ${inWords(STALL_US)}.`),
            after: { [REOPEN_STALLED_MS]: giveUp(`The ${track} stayed silent, so it will be reopened.`) },
          },
        },
      },
      reattaching: {
        entry: of('countFailure'),
        after: { [`${track}Backoff`]: { target: 'open', actions: because(`Looking for the ${track}.`) } },
      },
      ended: { entry: 'announceEnd' },
      failed: { entry: 'announceFailure' },
    },
  });
}

export const captureMachine = definition.createMachine({
  id: 'capture',
  context: ({ input }) => ({
    strict: input.strict,
    camera: { mayIdle: false, delivered: false, failures: 0 },
    microphone: { mayIdle: false, delivered: false, failures: 0 },
    muted: false,
    watched: true,
    epoch: 1,
    tick: undefined,
    reason: 'Devices stay closed until the relay is ready.',
  }),
  type: 'parallel',
  states: {
    camera: deviceRegion('camera'),
    microphone: deviceRegion('microphone'),
    // The microphone stays open while muted, so that the first words after unmuting are not lost.
    sound: {
      initial: 'unmuted',
      states: {
        unmuted: { on: { MUTE: { target: 'muted', actions: [assign({ muted: true }), because('Muted.')] } } },
        muted: {
          on: { UNMUTE: { target: 'unmuted', actions: [assign({ muted: false }), because('Unmuted.')] } },
        },
      },
    },
    host: {
      initial: 'watching',
      states: {
        watching: {
          on: {
            HOST: {
              guard: ({ event }) => !event.watching,
              target: 'host-idle',
              actions: [
                assign({ watched: false }),
                because('The host is not watching, so no picture is sent.'),
              ],
            },
          },
        },
        'host-idle': {
          on: {
            HOST: {
              guard: ({ event }) => event.watching,
              target: 'watching',
              actions: [assign({ watched: true }), because('The host is watching.')],
            },
          },
        },
      },
    },
    clock: {
      initial: 'steady',
      on: {
        TICK: [
          {
            guard: 'clockJumped',
            target: '.jumped',
            actions: [
              'tick',
              assign({ epoch: ({ context }) => context.epoch + 1 }),
              because('The clock jumped, as after sleep, so a new epoch starts.'),
            ],
          },
          { actions: 'tick' },
        ],
      },
      states: {
        steady: {},
        jumped: { after: { 1000: { target: 'steady', actions: because('The clock runs evenly again.') } } },
      },
    },
  },
});
