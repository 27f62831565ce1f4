/**
 * Goal: send the best that the link carries, and never so much that speech waits behind it.
 *
 * The budget falls to what a full link was seen to carry. It rises only after padding has proved the
 * room, so a probe that fails costs no frame and no sound.
 *
 * On UDP the budget comes from the `bandwidth` region instead.
 *
 * While an end is starved of CPU, nothing is probed and the picture does not grow. An end that keeps up with a
 * limited frame rate is not starved: only a probe can bring back passthrough, which would relieve it.
 *
 * Limits: what was already in the socket when a link narrowed still has to cross it, and is lost as stale.
 *
 * Rejected: raising the encoder's bit rate to probe. A still scene would never fill it, and no H.264
 * stream could show that there is room for MJPEG.
 */
import { and, assign, not, or, stateIn } from 'xstate';
import type { Rung } from './quality-ladder.js';
import { definition } from './rate-rules.js';

export { headroomOf, NEAR_US, wantedQuality, type Agreement, type Reading } from './rate-rules.js';

/** A round trip that first turns short later than this is the chance of a wireless link, not a slow start. */
const DOUBTED_MS = 3000;

const to = (rung: Rung) => ({ guard: { type: 'rung', params: rung }, target: `.${rung}` }) as const;

/** It runs beside the uplink's own machine, as that stage's `rate` region. */
export const rateMachine = definition.createMachine({
  id: 'uplink',
  context: {
    mode: { width: 0, height: 0, fps: 0 },
    codec: undefined,
    opus: false,
    passes: true,
    budgetBps: 0,
    shapeBps: undefined,
    maxFps: 0,
    encoderFps: 0,
    starved: false,
    quality: undefined,
    probeBps: 0,
    probedUs: undefined,
    ceilingBps: Infinity,
    cutUs: -Infinity,
    seemedFar: false,
    strainedUs: undefined,
    returnedUs: -Infinity,
    relapses: 0,
    reason: 'No codec has been agreed yet.',
  },
  initial: 'rate',
  states: {
    rate: {
      initial: 'undecided',
      on: {
        RELAY_LIMIT: { actions: 'limit' },
        ENCODER_LIMIT: { actions: 'limitEncoder' },
        CPU: { actions: 'noteCpu' },
        UDP_BUDGET: { target: '.compressed.search.udp', actions: 'followUdp' },
      },
      states: {
        undecided: {
          on: {
            AGREED: [
              { guard: 'mustCompress', target: 'compressed.search.probing', actions: ['agree', 'begin'] },
              { guard: 'cannotCompress', target: 'passthrough.proven', actions: ['agree', 'pass'] },
              { target: 'passthrough', actions: ['agree', 'pass', 'tryLink'] },
            ],
          },
        },
        passthrough: {
          initial: 'proving',
          on: {
            AGREED: [
              { guard: 'newStream', target: '.proving', actions: ['agree', 'tryLink'] },
              { actions: 'agree' },
            ],
            READING: [
              { guard: and(['canCompress', 'narrow']), target: 'compressed', actions: 'cut' },
              { actions: 'noteStrain' },
            ],
          },
          states: {
            // A little padding, and then one frame at a time, since a few frames would block a slow link for seconds.
            proving: {
              on: {
                READING: {
                  guard: 'carriesFrames',
                  target: 'proven',
                  actions: { type: 'because', params: 'The link carries the frames as they are.' },
                },
              },
            },
            proven: {},
          },
        },
        compressed: {
          type: 'parallel',
          entry: 'adjusted',
          on: {
            AGREED: [
              { guard: 'cannotCompress', target: 'passthrough.proven', actions: ['agree', 'pass'] },
              { actions: ['agree', { type: 'respend', params: 'The call goes on' }, 'adjusted'] },
            ],
            NEAR: {
              guard: and(['seemedFar', not(stateIn({ rate: { compressed: { search: 'udp' } } }))]),
              target: 'passthrough',
              actions: ['pass', 'tryLink'],
            },
            RELAY_LIMIT: {
              actions: [
                'limit',
                { type: 'respend', params: "The relay's decoder sets the pace" },
                'adjusted',
              ],
            },
            ENCODER_LIMIT: {
              actions: [
                'limitEncoder',
                { type: 'respend', params: "This computer's encoder sets the pace" },
                'adjusted',
              ],
            },
          },
          states: {
            quality: {
              initial: 'full',
              on: { ADJUSTED: [to('full'), to('fewer-bits'), to('smaller'), to('fewer-frames')] },
              states: { full: {}, 'fewer-bits': {}, smaller: {}, 'fewer-frames': {} },
            },
            search: {
              initial: 'settled',
              on: {
                READING: [
                  { guard: 'narrow', target: '.settled', actions: ['cut', 'adjusted'] },
                  {
                    guard: and(['roomForPlain', not('strained')]),
                    target: '#uplink.rate.passthrough.proven',
                    actions: 'pass',
                  },
                  {
                    guard: and([stateIn({ rate: { compressed: { search: 'topped' } } }), not('atCeiling')]),
                    target: '.settled',
                  },
                  { actions: 'note' },
                ],
              },
              states: {
                settled: { after: { patience: 'probing' }, on: { PROBE: 'probing' } },
                topped: {},
                'awaiting-cpu': { always: { guard: not('starved'), target: 'probing' } },
                udp: {
                  after: { [DOUBTED_MS]: { actions: assign({ seemedFar: false }) } },
                  on: {
                    UDP_BUDGET: { actions: ['followUdp', 'adjusted'] },
                    CPU: { actions: ['noteCpu', 'followUdp', 'adjusted'] },
                    READING: { actions: 'note' },
                    TCP: {
                      target: 'settled',
                      actions: assign({ shapeBps: undefined, reason: 'Media goes by TCP.' }),
                    },
                  },
                },
                probing: {
                  entry: 'startProbe',
                  exit: assign({ probeBps: 0 }),
                  always: [
                    {
                      guard: 'atCeiling',
                      target: 'topped',
                      actions: { type: 'because', params: 'The link carries all that is of use.' },
                    },
                    {
                      guard: 'starved',
                      target: 'awaiting-cpu',
                      actions: { type: 'because', params: 'An end is short of CPU, so no more is tried.' },
                    },
                  ],
                  on: {
                    READING: [
                      {
                        guard: and(['stepIsOver', 'delivered', not('queueing')]),
                        actions: ['note', 'climb', 'adjusted'],
                      },
                      {
                        guard: and([not('narrow'), or(['stepIsOver', 'strained'])]),
                        target: 'settled',
                        actions: { type: 'because', params: 'The link carries no more.' },
                      },
                    ],
                  },
                },
              },
            },
          },
        },
      },
    },
  },
});
