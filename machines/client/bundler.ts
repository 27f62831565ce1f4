/**
 * Goal: sound rides with frames, and neither ever waits long for the other.
 *
 * Limits: the wait is bounded, so some sound leaves between frames.
 *
 * On UDP the two go in separate packets anyway, so a frame takes what sound there is and does not wait.
 * With low latency nothing waits at all, and the relay pairs the two by their stamps.
 *
 * Rejected: sending sound only with a frame, which makes a camera stall cut the speech.
 */
import { and, assign, emit, enqueueActions, not, or, setup } from 'xstate';
import type { Track } from '../../model/media.js';

/**
 * On TCP, three packets of 10 ms gather. At 30 fps a fourth would come before every third frame, and the whole call
 * would be that much later. On UDP the wait is a little over one frame, since each message costs redundancy.
 */
const MAX_WAIT_MS = { tcp: 22, udp: 35 };
/** Without one kind for this long, the other stops waiting for it. */
const STALL_US = 300_000;
/** How long the first kind to start is held back for the second. */
const STARTUP_WAIT_MS = 1500;

/** What carries the media: the call's stream, Farcam's own packets, or a browser's tracks. */
export type Carrier = 'stream' | 'datagrams' | 'tracks';

type Event =
  | { type: 'FRAME'; capturedUs: number; nowUs: number }
  | { type: 'AUDIO'; endUs: number; nowUs: number }
  | { type: 'EXPECT'; tracks: Record<Track, boolean> }
  | { type: 'PATH'; carrier: Carrier }
  | { type: 'WAITED' };

type Emitted =
  /** Add the media of this event to what waits. */
  | { type: 'take' }
  /** Send what waits, as one bundle. */
  | { type: 'flush' }
  /** Send the media of this event alone. Nothing waits. */
  | { type: 'pass' }
  /** Let go of all but the freshest media. */
  | { type: 'trim' };

interface Context {
  lowLatency: boolean;
  carrier: Carrier;
  expected: Record<Track, boolean>;
  /** When each kind last arrived. */
  seenUs: Record<Track, number>;
  /** The stamp of the frame that waits for its sound. */
  frameUs: number | undefined;
  audioEndUs: number;
  waiting: boolean;
  reason: string;
}

const because = (reason: string) => ({ type: 'because', params: reason }) as const;
const expects = (track: Track) => ({ type: 'expects', params: track }) as const;
const absent = (track: Track) => ({ type: 'absent', params: track }) as const;
const waitForOther = {
  type: 'wait',
  params: ({ context }: { context: Context }) => MAX_WAIT_MS[context.carrier === 'stream' ? 'tcp' : 'udp'],
} as const;

// Devices are opened one after the other, so the second can be announced before the first has delivered.
const startTogether = { guard: 'bothExpectedAndNoneSeen', target: 'idle', actions: 'expect' } as const;

const leaves = <G extends string>(guard: G, target: string, reason: string) =>
  ({ guard, target, actions: ['expect', 'flush', because(reason)] }) as const;
const oneLeaves = [
  leaves('onlyMicrophoneStays', 'mic-only', 'The camera is off.'),
  leaves('onlyCameraStays', 'camera-only', 'The microphone is off.'),
] as const;

export const bundlerMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as Emitted,
    input: {} as { lowLatency: boolean },
  },
  guards: {
    lowLatency: ({ context }) => context.lowLatency,
    inDatagrams: ({ context }) => context.carrier === 'datagrams',
    toTracks: ({ event }) => event.type === 'PATH' && event.carrier === 'tracks',
    expects: ({ context }, track: Track) => context.expected[track],
    absent: ({ context, event }, track: Track) =>
      !context.expected[track] || ('nowUs' in event && event.nowUs - context.seenUs[track] > STALL_US),
    nothingExpected: ({ event }) =>
      event.type === 'EXPECT' && !event.tracks.camera && !event.tracks.microphone,
    bothExpectedAndNoneSeen: ({ context: { seenUs }, event }) =>
      event.type === 'EXPECT' &&
      event.tracks.camera &&
      event.tracks.microphone &&
      Math.max(seenUs.camera, seenUs.microphone) === -Infinity,
    onlyMicrophoneStays: ({ event }) =>
      event.type === 'EXPECT' && !event.tracks.camera && event.tracks.microphone,
    onlyCameraStays: ({ event }) =>
      event.type === 'EXPECT' && event.tracks.camera && !event.tracks.microphone,
    onlyFramesCame: ({ context }) => context.seenUs.camera > context.seenUs.microphone,
    soundIsThere: ({ context, event }) => event.type === 'FRAME' && context.audioEndUs >= event.capturedUs,
    completesFrame: ({ context, event }) =>
      event.type === 'AUDIO' && context.frameUs !== undefined && event.endUs >= context.frameUs,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    expect: assign(({ event }) => (event.type === 'EXPECT' ? { expected: event.tracks } : {})),
    take: enqueueActions(({ context, event, enqueue }) => {
      enqueue.emit({ type: 'take' });
      if (event.type === 'FRAME') {
        enqueue.assign({ frameUs: event.capturedUs, seenUs: { ...context.seenUs, camera: event.nowUs } });
      } else if (event.type === 'AUDIO') {
        enqueue.assign({ audioEndUs: event.endUs, seenUs: { ...context.seenUs, microphone: event.nowUs } });
      }
    }),
    flush: enqueueActions(({ context, enqueue }) => {
      enqueue.emit({ type: 'flush' });
      if (context.waiting) enqueue.cancel('wait');
      enqueue.assign({ frameUs: undefined, waiting: false });
    }),
    pass: enqueueActions(({ context: { seenUs }, event, enqueue }) => {
      enqueue.emit({ type: 'pass' });
      const track = event.type === 'FRAME' ? 'camera' : 'microphone';
      // A stall is far longer than this, and most packets then change nothing here.
      if ('nowUs' in event && event.nowUs - seenUs[track] > STALL_US / 6)
        enqueue.assign({ seenUs: { ...seenUs, [track]: event.nowUs } });
    }),
    // A bundle holds one frame, so a newer frame sends the one that waits.
    makeRoom: enqueueActions(({ context, enqueue }) => {
      if (context.frameUs !== undefined) enqueue.emit({ type: 'flush' });
    }),
    wait: enqueueActions(({ context, enqueue }, delayMs: number) => {
      if (context.waiting) return;
      enqueue.assign({ waiting: true });
      enqueue.raise({ type: 'WAITED' }, { id: 'wait', delay: delayMs });
    }),
    move: assign(({ event }) => (event.type === 'PATH' ? { carrier: event.carrier } : {})),
    trim: emit({ type: 'trim' }),
  },
}).createMachine({
  id: 'bundler',
  context: ({ input }) => ({
    ...input,
    carrier: 'stream',
    expected: { camera: false, microphone: false },
    seenUs: { camera: -Infinity, microphone: -Infinity },
    frameUs: undefined,
    audioEndUs: -Infinity,
    waiting: false,
    reason: 'There is nothing to send.',
  }),
  initial: 'idle',
  on: {
    PATH: [
      {
        guard: 'toTracks',
        target: '.bypassed',
        actions: ['move', 'flush', because('The browser sends its own tracks.')],
      },
      { actions: 'move' },
    ],
    EXPECT: [
      {
        guard: 'nothingExpected',
        target: '.idle',
        actions: ['expect', 'flush', because('There is nothing to send.')],
      },
      { actions: 'expect' },
    ],
  },
  states: {
    idle: {
      always: [
        {
          guard: and([expects('camera'), expects('microphone')]),
          target: 'starting',
          actions: because('Waiting for both camera and microphone to start.'),
        },
        { guard: expects('microphone'), target: 'mic-only', actions: because('The camera is off.') },
        { guard: expects('camera'), target: 'camera-only', actions: because('The microphone is off.') },
      ],
    },
    starting: {
      always: {
        guard: not(and([expects('camera'), expects('microphone')])),
        target: 'idle',
        actions: 'flush',
      },
      on: {
        FRAME: [
          {
            guard: absent('microphone'),
            actions: ['trim', 'take', { type: 'wait', params: STARTUP_WAIT_MS }],
          },
          { target: 'paired', actions: ['trim', 'take', 'flush', because('Camera and microphone started.')] },
        ],
        AUDIO: [
          { guard: absent('camera'), actions: ['trim', 'take', { type: 'wait', params: STARTUP_WAIT_MS }] },
          { target: 'paired', actions: ['trim', 'take', 'flush', because('Camera and microphone started.')] },
        ],
        WAITED: [
          {
            guard: 'onlyFramesCame',
            target: 'camera-only',
            actions: ['trim', 'flush', because('The microphone did not start with the camera.')],
          },
          {
            target: 'mic-only',
            actions: ['trim', 'flush', because('The camera did not start with the microphone.')],
          },
        ],
      },
    },
    paired: {
      always: {
        guard: 'lowLatency',
        target: 'abreast',
        actions: because('Each kind leaves as it is captured.'),
      },
      on: {
        EXPECT: oneLeaves,
        FRAME: [
          {
            guard: absent('microphone'),
            target: 'camera-only',
            actions: ['makeRoom', 'take', 'flush', because('The microphone stalled.')],
          },
          { guard: or(['soundIsThere', 'inDatagrams']), actions: ['makeRoom', 'take', 'flush'] },
          { actions: ['makeRoom', 'take', waitForOther] },
        ],
        AUDIO: [
          {
            guard: absent('camera'),
            target: 'mic-only',
            actions: ['take', 'flush', because('The camera stalled.')],
          },
          { guard: 'completesFrame', actions: ['take', 'flush'] },
          { actions: ['take', waitForOther] },
        ],
        WAITED: { actions: 'flush' },
      },
    },
    abreast: {
      on: {
        EXPECT: oneLeaves,
        FRAME: [
          {
            guard: absent('microphone'),
            target: 'camera-only',
            actions: ['pass', because('The microphone stalled.')],
          },
          { actions: 'pass' },
        ],
        AUDIO: [
          {
            guard: absent('camera'),
            target: 'mic-only',
            actions: ['take', 'flush', because('The camera stalled.')],
          },
          { actions: 'pass' },
        ],
      },
    },
    // The browser encodes, paces and drops the media itself, so none passes here.
    bypassed: {
      on: {
        EXPECT: { actions: 'expect' },
        PATH: { guard: not('toTracks'), target: 'idle', actions: 'move' },
      },
    },
    'mic-only': {
      on: {
        EXPECT: startTogether,
        AUDIO: { actions: 'pass' },
        FRAME: { target: 'paired', actions: ['take', 'flush', because('The camera is delivering.')] },
      },
    },
    'camera-only': {
      on: {
        EXPECT: startTogether,
        FRAME: { actions: 'pass' },
        AUDIO: { target: 'paired', actions: ['take', 'flush', because('The microphone is delivering.')] },
      },
    },
  },
});
