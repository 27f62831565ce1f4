// The guards and actions of the epoch clock's machine.
import { assertEvent, assign, emit, enqueueActions, setup } from 'xstate';
import { MAX_AGE_US, MAX_BUNDLES_PER_SECOND, MAX_LEAD_US, MAX_SPAN_US } from '../../model/limits.js';
import { inWords } from '../../model/basics/numbers.js';
import { followed, NO_SHORTAGE, relievedDelay, waitIsOver } from '../link/passing-stall.js';
import { adapt, anchoredAt, judge, type Timing } from '../link/playout-delay.js';
import { ageOf, leastNeedUs, needOf, paceOf, SLEWED_US, soundAgeUs, urgentNeedOf } from './required-delay.js';
import type { BundleFacts } from './required-delay.js';
import { acquire, contradicts, NO_ESTIMATE, offsetAt, refine } from './clock-estimate.js';
import type { BundleDrop, Context, Emitted, Event } from './epoch-clock-types.js';

/** The first round trips of a connection are slow, so the offset waits for a few. */
const SYNC_TRIPS = 4;
/**
 * Code that has not run before can make all of those slow, and a local relay then seems far away. So more are
 * taken until one is quick, or until they add up to `totalUs`, which on a long path they already do.
 */
const WARM_UP = { quickUs: 8000, totalUs: 120_000 };

interface Args {
  context: Context;
  event: Event;
}

function facts(event: Event): BundleFacts {
  assertEvent(event, 'BUNDLE');
  return event;
}

export const bundleAgeUs = ({ context, event }: Args): number =>
  ageOf(context, facts(event).firstUs, facts(event).nowUs);

function counted({ rate }: Context, nowUs: number): Context['rate'] {
  const second = Math.floor(nowUs / 1e6);
  return { second, bundles: second === rate.second ? rate.bundles + 1 : 1 };
}

export const definition = setup({
  types: {
    context: {} as Context,
    events: {} as Event,
    emitted: {} as Emitted,
  },
  guards: {
    newEpoch: ({ context, event }) => 'epoch' in event && event.epoch !== context.epoch,
    clockJumped: ({ context, event }) =>
      event.type === 'PONG' && (event.epoch !== context.epoch || contradicts(context.clock, event.trip)),
    lastTrip: ({ context, event }) => {
      const trips = context.trips + 1;
      // The best before this one, since that is what the caller has been told.
      const { roundTripUs } = context.clock;
      const warm = roundTripUs <= WARM_UP.quickUs || trips * roundTripUs >= WARM_UP.totalUs;
      return event.type === 'PONG' && event.epoch === context.epoch && trips >= SYNC_TRIPS && warm;
    },
    tooFast: ({ context, event }) => counted(context, facts(event).nowUs).bundles > MAX_BUNDLES_PER_SECOND,
    duplicate: ({ context, event }) =>
      (!facts(event).overUdp && facts(event).seq <= context.lastSeq) ||
      (facts(event).videoUs ?? Infinity) <= context.lastVideoUs,
    otherPath: ({ context, event }) => facts(event).overUdp !== context.overUdp,
    // The backlog of a path that was left.
    older: ({ context: { lastVideoUs, lastAudioUs }, event }) => {
      const { videoUs = Infinity, audioUs = Infinity, lastUs } = facts(event);
      return videoUs <= lastVideoUs || audioUs <= lastAudioUs || lastUs < Math.max(lastVideoUs, lastAudioUs);
    },
    impossibleSpan: ({ event }) => facts(event).lastUs - facts(event).firstUs > MAX_SPAN_US,
    future: ({ context, event }) =>
      ageOf(context, facts(event).lastUs, facts(event).nowUs) < -MAX_LEAD_US - context.clock.roundTripUs / 2,
    stale: (args) => bundleAgeUs(args) > MAX_AGE_US,
    needsHeadroom: ({ context, event }) =>
      facts(event).headroomUs > context.headroomUs &&
      leastNeedUs({ ...context, headroomUs: facts(event).headroomUs }) >
        context.delay.delayUs + (facts(event).overUdp ? SLEWED_US : 0),
    timing: (args, timing: Timing) =>
      judge(args.context.delay, urgentNeedOf(args.context, facts(args.event)), facts(args.event).nowUs) ===
      timing,
    shortageChanged: ({ context: { delay, shortage }, event }) =>
      event.type === 'TICK' && followed(shortage, event.busy, delay.delayUs, event.nowUs) !== shortage,
    pauseCoversCut: ({ context: { delay, shortage, quietUs }, event }) => {
      const relieved = relievedDelay(delay, shortage, facts(event).nowUs);
      return relieved !== undefined && delay.delayUs - relieved.delayUs <= quietUs;
    },
    noPauseCame: ({ context: { delay, shortage }, event }) =>
      event.type === 'TICK' &&
      !event.busy &&
      waitIsOver(shortage, event.nowUs) &&
      relievedDelay(delay, shortage, event.nowUs) !== undefined,
    plausibleTrip: ({ event }) => event.type === 'PONG' && event.trip.roundTripUs >= 0,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    beginCall: assign(({ event }) => {
      assertEvent(event, 'CALL_BEGAN');
      const { lowLatency, reason } = event;
      return { owner: { lowLatency }, headroomUs: 0, lastSeq: 0, overUdp: false, reason };
    }),
    forgetClock: assign({ trips: 0, clock: NO_ESTIMATE, lastVideoUs: -Infinity, lastAudioUs: -Infinity }),
    acquireClock: assign(({ context, event }) => {
      assertEvent(event, 'PONG');
      const known = event.epoch === context.epoch && !contradicts(context.clock, event.trip);
      return {
        epoch: event.epoch,
        trips: event.epoch === context.epoch ? context.trips + 1 : 1,
        clock: acquire(known ? context.clock : NO_ESTIMATE, event.trip),
      };
    }),
    refineClock: assign(({ context, event }) => {
      assertEvent(event, 'PONG');
      return { clock: refine(context.clock, event.trip) };
    }),
    anchor: assign(({ context, event }) => {
      assertEvent(event, ['PONG', 'SAME_CLOCK']);
      const nowUs = event.type === 'PONG' ? event.trip.atUs : event.nowUs;
      return {
        delay: anchoredAt(leastNeedUs(context), paceOf(context), nowUs),
        shortage: NO_SHORTAGE,
        reason: `The clocks agree to within ${inWords(context.clock.roundTripUs / 2)}.`,
      };
    }),
    makeRoom: assign(({ context, event }) => {
      const { headroomUs, nowUs } = facts(event);
      const needUs = leastNeedUs({ ...context, headroomUs });
      return { headroomUs, delay: anchoredAt(needUs, paceOf(context), nowUs) };
    }),
    // The delay that the old path needed says nothing about the new one, but a small change is not worth a break.
    changePath: assign((args) => {
      const { overUdp, headroomUs, nowUs, lastUs } = facts(args.event);
      const context = { ...args.context, overUdp, headroomUs };
      const pace = paceOf(context);
      // Sound that waited for the move says nothing about it either, so only the newest counts.
      const fresh = anchoredAt(needOf(context, { ...facts(args.event), audioUs: lastUs }), pace, nowUs);
      const { delayUs } = context.delay;
      const near = delayUs >= fresh.troughUs && delayUs - fresh.delayUs <= pace.excessUs;
      return { overUdp, headroomUs, delay: near ? { ...fresh, delayUs } : fresh };
    }),
    noteShortage: assign(({ context: { delay, shortage }, event }) => {
      assertEvent(event, 'TICK');
      return { shortage: followed(shortage, event.busy, delay.delayUs, event.nowUs) };
    }),
    relieve: assign(({ context, event }) => {
      assertEvent(event, ['TICK', 'BUNDLE']);
      return {
        delay: relievedDelay(context.delay, context.shortage, event.nowUs) ?? context.delay,
        shortage: { ...NO_SHORTAGE, cutsUs: [context.shortage.cutsUs[1], event.nowUs] as const },
      };
    }),
    explainRelief: assign(({ context }, when: string) => ({
      reason: `Both computers keep up again, so the delay was cut to ${inWords(context.delay.delayUs)}${when}.`,
    })),
    countReanchor: assign({ reanchors: ({ context }) => context.reanchors + 1 }),
    drop: enqueueActions(({ context, event, enqueue }, drop: { reason: BundleDrop; detail: string }) => {
      assertEvent(event, ['BUNDLE', 'DEFECT']);
      const rate = counted(context, event.nowUs);
      enqueue.assign({ rate, reason: `Dropped a bundle: ${drop.detail}.` });
      enqueue.emit({ type: 'drop', reason: drop.reason });
    }),
    // What follows a stale bundle is the rest of a backlog, which must not be taken for jitter.
    noteStall: assign((args) => ({
      delay: adapt(
        args.context.delay,
        'stall',
        needOf(args.context, facts(args.event)),
        facts(args.event).nowUs,
      ),
    })),
    adapt: assign((args, timing: Timing) => {
      const { context } = args;
      const { nowUs, seq, headroomUs, overUdp } = facts(args.event);
      const { videoUs = context.lastVideoUs, audioUs = context.lastAudioUs } = facts(args.event);
      const needUs = needOf(args.context, facts(args.event));
      const delay = adapt(context.delay, timing, needUs, nowUs);
      return {
        delay,
        rate: counted(context, nowUs),
        headroomUs,
        lastSeq: overUdp ? context.lastSeq : seq,
        lastVideoUs: videoUs,
        lastAudioUs: audioUs,
        soundWasLate:
          facts(args.event).audioUs === undefined
            ? context.soundWasLate
            : soundAgeUs(args.context, facts(args.event)) > delay.delayUs,
        reason: explain(timing, needUs - context.delay.delayUs, delay.delayUs),
      };
    }),
    play: emit(({ context: { clock, delay }, event }) => ({
      type: 'play' as const,
      offsetUs: offsetAt(clock, facts(event).nowUs),
      delayUs: delay.delayUs,
    })),
  },
});

function explain(timing: Timing, lateUs: number, delayUs: number): string {
  switch (timing) {
    case 'on-time':
      return 'Bundles arrive in time.';
    case 'jitter':
      return `A bundle was ${inWords(lateUs)} late, so the delay rose to ${inWords(delayUs)}.`;
    case 'stall':
      return `A bundle was ${inWords(lateUs)} late after a stall, so only what is still due will play.`;
    case 'lasting':
      return `Bundles stayed late, so the delay moved to ${inWords(delayUs)}.`;
    case 'excess':
      return `Bundles arrive far too early, so the delay was cut to ${inWords(delayUs)}.`;
  }
}
