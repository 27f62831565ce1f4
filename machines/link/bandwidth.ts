/**
 * Goal: on UDP, use nearly all of the link and keep its queue empty, whatever it loses at random.
 *
 * A queue that no packet escapes means that the link is full, and the rate at which packets then arrive
 * is its capacity. Loss alone says nothing, unless it is heavy.
 *
 * A queue of which the call's own packets are a small part belongs to another flow, such as a download.
 * Yielding would give that flow the whole link, so the call then keeps a fixed share of it.
 *
 * Limits: beside such a flow, the call's delay is that of the full queue.
 *
 * Rejected: answering to loss in that case, as TCP does. A call's small, bursty packets lose that contest.
 */
import { and, assign, emit, not, setup } from 'xstate';
import type { Delivery } from '../../model/datagrams.js';
import { bitRateInWords, clamp } from '../../model/basics/numbers.js';

/** Sound, its copies and a slow picture. */
export const LEAST_BUDGET_BPS = 150_000;
/** Queueing that jitter does not explain, and the level below which the queue counts as empty. */
const QUEUE_US = { full: 25_000, empty: 15_000 };
/** On a slow link one packet alone is a queue. */
const PACKET_BITS = 10_000;
/** Shares of the capacity: while a queue drains, afterwards, and after a queue that needed no cut. */
const USED = { draining: 0.8, holding: 0.94, afterAlarm: 0.98 };
/** Growth in a second. */
const GROWTH = { ramping: 1.9, probing: 1.05, sharing: 1.5 };
/** The wait before the next try for more, by how often in a row the same capacity has been found. */
const HOLD_MS = [500, 4000, 10_000, 20_000];
const SAME_CAPACITY = 0.12;
/** A link that has carried this much more than its known capacity has widened. */
const WIDENED = 1.2;
/** Beyond this, loss is a policer or a tiny buffer and not bad luck. */
const HEAVY_LOSS = 0.22;
/**
 * Beside another flow, the call keeps `share` of the link. On a narrow one it keeps what speech and a small picture
 * need, up to `mostShare`. Another flow is there if the call has less than `foreignBelow`.
 */
const SHARING = { share: 0.45, neededBps: 280_000, mostShare: 0.7, foreignBelow: 0.62 };
/** The other flow has ended when its queue has been gone this long. */
const ALONE_US = 700_000;
/** A download's queue swings. One that stays within this band for this long is a longer route. */
const FLAT = { bandUs: 8000, forUs: 5_000_000 };
/** What the link does shows this long after a change, beyond the round trip. */
const SETTLING_US = 300_000;
const FALSE_ALARM_US = 100_000;

export interface Measured extends Delivery {
  nowUs: number;
  /** More budget than this would not be used. */
  ceilingBps: number;
}

type Event =
  { type: 'START'; budgetBps: number; nowUs: number } | { type: 'STOP' } | ({ type: 'READING' } & Measured);

interface Context {
  budgetBps: number;
  capacityBps: number;
  /** The capacity that the last full link showed, and how many before it showed the same. */
  known: { capacityBps: number; times: number };
  atUs: number;
  cutUs: number;
  /** When the present queue was first cut for, and the budget until then. */
  alarm: { atUs: number; budgetBps: number };
  /** The queue at the last cut. */
  queueUs: number;
  /** When the queue was last seen, and when it last changed. */
  queuedUs: number;
  level: { queueUs: number; sinceUs: number };
  reason: string;
}

interface Args {
  context: Context;
  event: Event;
}

const readingOf = (event: Event): Measured => event as Measured;
const because = (reason: string) => ({ type: 'because', params: reason }) as const;

const queueBeyond = ({ context, event }: Args, us: number): boolean =>
  readingOf(event).queueUs > us + (PACKET_BITS * 1e6) / context.budgetBps / 2;

/** What crossed the bottleneck. Random loss may lie behind it, so the usual loss is added back. */
const crossedBps = ({ arrivedBps, loss, recentLoss }: Measured): number =>
  arrivedBps / (1 - Math.min(2 * loss, recentLoss, 0.1));

/** Markedly less arrives than is sent, which another flow's queue alone does not cause. */
const short = (reading: Measured): boolean => crossedBps(reading) < 0.8 * reading.sentBps;

function shareOf(linkBps: number): number {
  const { share, neededBps, mostShare } = SHARING;
  return Math.max(LEAST_BUDGET_BPS, clamp(neededBps, share * linkBps, mostShare * linkBps));
}

function grown({ context, event }: Args, growth: number): Partial<Context> {
  const { nowUs, sentBps, ceilingBps } = readingOf(event);
  const { budgetBps, atUs } = context;
  const wantedBps = budgetBps * growth ** (Math.min(nowUs - atUs, 100_000) / 1e6);
  // A budget that is not used proves nothing.
  const provedBps = Math.max(budgetBps, Math.min(wantedBps, 1.6 * sentBps));
  return { budgetBps: clamp(provedBps, LEAST_BUDGET_BPS, ceilingBps), atUs: nowUs };
}

const overfull = [
  { guard: and(['queued', 'foreign', not('halved')]), target: 'sharing', actions: 'share' },
  { guard: 'queued', target: 'draining', actions: ['alarm', 'cut'] },
  { guard: and(['heavyLoss', 'settled']), target: 'draining', actions: ['alarm', 'cut'] },
] as const;

/** It runs as the `bandwidth` region of the uplink, and of the epoch clock for the way back. */
export const bandwidthMachine = setup({
  types: { context: {} as Context, events: {} as Event, emitted: {} as { type: 'rebase' } },
  delays: { patience: ({ context }) => HOLD_MS[context.known.times] ?? HOLD_MS.at(-1)! },
  guards: {
    queued: (args) => queueBeyond(args, QUEUE_US.full),
    queueing: (args) => queueBeyond(args, QUEUE_US.empty),
    drained: (args) => !queueBeyond(args, QUEUE_US.empty) && readingOf(args.event).recentLoss < HEAVY_LOSS,
    heavyLoss: ({ event }) => readingOf(event).recentLoss > HEAVY_LOSS && readingOf(event).loss > 0.08,
    settled: ({ context, event }) =>
      readingOf(event).nowUs - context.cutUs > readingOf(event).roundTripUs + SETTLING_US,
    collapsed: ({ context, event }) =>
      short(readingOf(event)) && crossedBps(readingOf(event)) < 0.9 * context.budgetBps,
    // A queue that goes before the cut could have told was a large frame or a spell of jitter.
    falseAlarm: ({ context, event }) =>
      readingOf(event).nowUs - context.alarm.atUs < readingOf(event).roundTripUs + FALSE_ALARM_US,
    halved: ({ event }) => crossedBps(readingOf(event)) < 0.5 * readingOf(event).sentBps,
    falling: ({ context, event }) => readingOf(event).queueUs < context.queueUs - QUEUE_US.full,
    foreign: (args) => {
      const { linkBps = 0, sentBps } = readingOf(args.event);
      return queueBeyond(args, QUEUE_US.empty) && sentBps < SHARING.foreignBelow * linkBps;
    },
    widened: ({ context }) => context.budgetBps > WIDENED * context.capacityBps,
    alone: ({ context, event }) => readingOf(event).nowUs - context.queuedUs > ALONE_US,
    flat: ({ context, event }) => readingOf(event).nowUs - context.level.sinceUs > FLAT.forUs,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    start: assign(({ event }) =>
      event.type === 'START'
        ? { budgetBps: Math.max(LEAST_BUDGET_BPS, event.budgetBps), atUs: event.nowUs }
        : {},
    ),
    grow: assign((args, growth: number) => grown(args, growth)),
    cut: assign(({ context, event }) => {
      const reading = readingOf(event);
      // While less is sent than the link could carry, what arrives is no measure of it.
      const capacityBps =
        short(reading) || reading.sentBps > 0.7 * context.budgetBps ? crossedBps(reading) : context.budgetBps;
      return {
        capacityBps,
        budgetBps: Math.min(
          context.budgetBps,
          Math.max(shareOf(reading.linkBps ?? 0), USED.draining * capacityBps),
        ),
        cutUs: reading.nowUs,
        queueUs: reading.queueUs,
        reason: `The link carries ${bitRateInWords(capacityBps)}.`,
      };
    }),
    alarm: assign(({ context: { budgetBps }, event }) => ({
      alarm: { atUs: readingOf(event).nowUs, budgetBps },
    })),
    uncut: assign(({ context: { alarm } }) => ({
      budgetBps: Math.max(LEAST_BUDGET_BPS, USED.afterAlarm * alarm.budgetBps),
      capacityBps: alarm.budgetBps,
      reason: 'The queue went by itself.',
    })),
    // The longer a queue has stood, the more exactly arrivals show the capacity.
    measure: assign(({ event }) => ({ capacityBps: crossedBps(readingOf(event)) })),
    wait: assign(({ event }) => ({ cutUs: readingOf(event).nowUs, queueUs: readingOf(event).queueUs })),
    hold: assign(({ context: { capacityBps, known }, event }) => {
      const same = Math.abs(capacityBps / known.capacityBps - 1) < SAME_CAPACITY;
      return {
        budgetBps: clamp(USED.holding * capacityBps, LEAST_BUDGET_BPS, readingOf(event).ceilingBps),
        known: { capacityBps, times: same ? known.times + 1 : 0 },
        reason: 'The queue has drained.',
      };
    }),
    keepShare: assign((args) => {
      const { linkBps, nowUs } = readingOf(args.event);
      const { budgetBps = 0 } = grown(args, GROWTH.sharing);
      const wantedBps = linkBps === undefined ? args.context.budgetBps : shareOf(linkBps);
      // The measure of the link is coarse, so the budget follows it by a tenth at a time.
      const fallenBps = 0.9 * args.context.budgetBps + 0.1 * wantedBps;
      return { budgetBps: Math.min(budgetBps, Math.max(wantedBps, fallenBps)), atUs: nowUs };
    }),
    watchQueue: assign((args) => {
      const { queueUs, nowUs } = readingOf(args.event);
      const { level, queuedUs } = args.context;
      return {
        queuedUs: queueBeyond(args, QUEUE_US.empty) ? nowUs : queuedUs,
        level: Math.abs(queueUs - level.queueUs) > FLAT.bandUs ? { queueUs, sinceUs: nowUs } : level,
      };
    }),
    share: assign(({ event }) => {
      const { queueUs, nowUs } = readingOf(event);
      return {
        queuedUs: nowUs,
        level: { queueUs, sinceUs: nowUs },
        reason: 'Another flow fills the link.',
      };
    }),
    rebase: emit({ type: 'rebase' }),
  },
}).createMachine({
  id: 'uplink',
  context: {
    budgetBps: 0,
    capacityBps: Infinity,
    known: { capacityBps: 0, times: 0 },
    atUs: 0,
    cutUs: -Infinity,
    alarm: { atUs: 0, budgetBps: 0 },
    queueUs: 0,
    queuedUs: 0,
    level: { queueUs: 0, sinceUs: 0 },
    reason: 'No media goes by UDP.',
  },
  initial: 'bandwidth',
  states: {
    bandwidth: {
      initial: 'unused',
      on: {
        START: { target: '.ramping', actions: ['start', because('Finding out what the link carries.')] },
        STOP: { target: '.unused', actions: because('No media goes by UDP.') },
      },
      states: {
        unused: {},
        ramping: { on: { READING: [...overfull, { actions: { type: 'grow', params: GROWTH.ramping } }] } },
        draining: {
          on: {
            READING: [
              { guard: 'collapsed', actions: 'cut' },
              { guard: and(['drained', 'falseAlarm']), target: 'holding', actions: 'uncut' },
              { guard: 'drained', target: 'holding', actions: 'hold' },
              { guard: and(['settled', 'foreign', not('falling')]), target: 'sharing', actions: 'share' },
              { guard: and(['settled', 'falling']), actions: 'wait' },
              { guard: 'settled', actions: 'cut' },
              { guard: 'queued', actions: 'measure' },
            ],
          },
        },
        holding: {
          on: { READING: [...overfull] },
          after: {
            patience: { target: 'probing', actions: because('Trying whether the link carries more.') },
          },
        },
        probing: {
          on: {
            READING: [
              ...overfull,
              { guard: and(['queueing', not('foreign')]), target: 'draining', actions: ['alarm', 'cut'] },
              { guard: 'widened', target: 'ramping', actions: because('The link carries more than it did.') },
              { actions: { type: 'grow', params: GROWTH.probing } },
            ],
          },
        },
        sharing: {
          on: {
            READING: [
              { guard: 'halved', target: 'draining', actions: ['alarm', 'cut'] },
              { guard: 'alone', target: 'ramping', actions: because('The other flow has left the link.') },
              {
                guard: 'flat',
                target: 'ramping',
                actions: ['rebase', because('The route has become longer.')],
              },
              { actions: ['watchQueue', 'keepShare'] },
            ],
          },
        },
      },
    },
  },
});
