/**
 * Decides what the camera output shows: each frame at its due time, then the last one again while
 * it is still fresh and the camera is on, then a slate.
 */
import { and, assign, emit, enqueueActions, not, setup } from 'xstate';
import { inWords } from '../../model/basics/numbers.js';
import {
  lifecycleContext,
  lifecycleDelays,
  lifecycleStates,
  lifecycleTransitions,
  tracked,
} from './sink-lifecycle.js';
import type { LifecycleContext, LifecycleEmitted, LifecycleEvent } from './sink-lifecycle.js';

/** Viewers notice sound that is this far ahead of the picture (ITU-R BT.1359). */
const MAX_LATE_US = 45_000;
/** Repeats start only after this, so that a camera at half rate in dim light is left alone. */
export const HOLD_AFTER_US = 110_000;
/** A repeat stops this long before its frame expires, which leaves the reader time to take it. */
const EXPIRY_MARGIN_US = 150_000;
const SLATE_INTERVAL_US = 200_000;

export type FrameDrop = 'late' | 'superseded' | 'output-closed' | 'no-reader' | 'withdrawn';

type Event =
  | LifecycleEvent
  | { type: 'DUE'; nowUs: number; capturedUs: number; dueUs: number; expiresUs: number; superseded: boolean }
  | { type: 'CAMERA_OFF'; atUs: number }
  | { type: 'TICK'; nowUs: number }
  | { type: 'HOST'; watching: boolean }
  | { type: 'FLUSH'; reason: string };

type Emitted =
  | LifecycleEmitted
  | { type: 'present' }
  | { type: 'repeat' }
  | { type: 'slate' }
  | { type: 'drop'; reason: FrameDrop };

interface Context extends LifecycleContext {
  shownUs: number;
  /** Of the frame on show. */
  capturedUs: number;
  expiresUs: number;
  cameraOffUs: number;
  freezes: number;
  watched: boolean;
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const drop = (reason: FrameDrop) => ({ type: 'drop', params: reason }) as const;
const noNewFrame = { type: 'nothingShownFor', params: HOLD_AFTER_US } as const;
const cameraIsOff = { target: 'slate', actions: ['slate', because("The caller's camera is off.")] } as const;
const showSlate = {
  guard: { type: 'nothingShownFor', params: SLATE_INTERVAL_US },
  actions: 'slate',
} as const;

export const uvcSinkMachine = setup({
  types: { context: {} as Context, events: {} as Event, emitted: {} as Emitted },
  delays: lifecycleDelays,
  guards: {
    superseded: ({ event }) => event.type === 'DUE' && event.superseded,
    late: ({ event }) => event.type === 'DUE' && event.nowUs - event.dueUs > MAX_LATE_US,
    nothingShownFor: ({ context, event }, us: number) =>
      'nowUs' in event && event.nowUs - context.shownUs >= us,
    withdrawn: ({ context }) => context.capturedUs <= context.cameraOffUs,
    fromBeforeOff: ({ context, event }) => event.type === 'DUE' && event.capturedUs <= context.cameraOffUs,
    expiring: ({ context, event }) => 'nowUs' in event && event.nowUs > context.expiresUs - EXPIRY_MARGIN_US,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    track: assign(({ context, event }) => tracked(context, event)),
    noteHost: assign(({ event }) =>
      event.type === 'HOST' ? { watched: event.watching, shownUs: -Infinity } : {},
    ),
    open: emit({ type: 'open' }),
    drop: emit((_, reason: FrameDrop) => ({ type: 'drop' as const, reason })),
    present: enqueueActions(({ event, enqueue }) => {
      if (event.type !== 'DUE') return;
      const { nowUs: shownUs, capturedUs, expiresUs } = event;
      enqueue.assign({ shownUs, capturedUs, expiresUs, reason: 'Frames are on time.' });
      enqueue.emit({ type: 'present' });
    }),
    slate: enqueueActions(({ event, enqueue }) => {
      if ('nowUs' in event) enqueue.assign({ shownUs: event.nowUs });
      enqueue.emit({ type: 'slate' });
    }),
  },
}).createMachine({
  id: 'uvc-sink',
  context: {
    ...lifecycleContext,
    shownUs: -Infinity,
    capturedUs: 0,
    expiresUs: -Infinity,
    cameraOffUs: -Infinity,
    freezes: 0,
    watched: true,
  },
  initial: 'opening',
  on: {
    ...lifecycleTransitions,
    DUE: { actions: drop('output-closed') },
    HOST: { actions: 'noteHost' },
    CAMERA_OFF: { actions: assign({ cameraOffUs: ({ event }) => event.atUs }) },
  },
  states: {
    ...lifecycleStates,
    running: {
      initial: 'slate',
      on: {
        DUE: [
          { guard: 'superseded', actions: drop('superseded') },
          { guard: 'late', actions: drop('late') },
          { target: '.live', actions: 'present' },
        ],
        FLUSH: {
          guard: ({ context }) => context.watched,
          target: '.slate',
          actions: { type: 'because', params: ({ event }) => event.reason },
        },
        HOST: [
          {
            guard: ({ event }) => event.watching,
            target: '.slate',
            actions: ['noteHost', because('The host is watching.')],
          },
          { target: '.host-idle', actions: ['noteHost', because('The host is not watching.')] },
        ],
      },
      states: {
        slate: {
          always: {
            guard: ({ context }) => !context.watched,
            target: 'host-idle',
            actions: because('The host is not watching.'),
          },
          on: { TICK: showSlate, DUE: { guard: 'fromBeforeOff', actions: drop('withdrawn') } },
        },
        // The slate is still offered, since that is how a broken output is noticed.
        'host-idle': { on: { TICK: showSlate, DUE: { actions: drop('no-reader') } } },
        live: {
          on: {
            DUE: [
              {
                guard: 'late',
                target: 'holding',
                actions: [
                  drop('late'),
                  {
                    type: 'because',
                    params: ({ event }) =>
                      `A frame was ${inWords(event.nowUs - event.dueUs)} behind its sound.`,
                  },
                ],
              },
              { guard: not('superseded'), actions: 'present' },
            ],
            TICK: [
              { guard: and([noNewFrame, 'withdrawn']), ...cameraIsOff },
              { guard: noNewFrame, target: 'holding', actions: because('No new frame is due.') },
            ],
          },
        },
        holding: {
          entry: assign({ freezes: ({ context }) => context.freezes + 1 }),
          on: {
            TICK: [
              { guard: 'withdrawn', ...cameraIsOff },
              {
                guard: 'expiring',
                target: 'slate',
                actions: ['slate', because('The last frame is too old to repeat.')],
              },
              { guard: noNewFrame, actions: emit({ type: 'repeat' }) },
            ],
          },
        },
      },
    },
  },
});
