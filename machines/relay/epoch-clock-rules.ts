// The guards and actions of the epoch clock's machine.
import { assertEvent, assign, emit, enqueueActions, setup } from 'xstate';
import { MAX_AGE_US, MAX_BUNDLES_PER_SECOND, MAX_LEAD_US, MAX_SPAN_US } from '../../model/limits.js';
import { inWords } from '../../model/basics/numbers.js';
import { delayTimers } from '../link/playout-delay.js';
import { acquire, contradicts, NO_ESTIMATE, offsetAt, refine } from './clock-estimate.js';
import type { BundleDrop, BundleFacts, Context, Emitted, Event } from './epoch-clock-types.js';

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

const ageOf = ({ clock }: Context, stampUs: number, nowUs: number): number =>
  nowUs - stampUs - offsetAt(clock, nowUs);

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
  delays: delayTimers,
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
    plausibleTrip: ({ event }) => event.type === 'PONG' && event.trip.roundTripUs >= 0,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    beginCall: assign(({ event }) => {
      assertEvent(event, 'CALL_BEGAN');
      return { lastSeq: 0, overUdp: false, reason: event.reason };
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
    anchor: enqueueActions(({ context, enqueue }) => {
      enqueue.assign({ reason: `The clocks agree to within ${inWords(context.clock.roundTripUs / 2)}.` });
      enqueue.emit({ type: 'ready' });
    }),
    jump: emit({ type: 'jump' }),
    reanchor: enqueueActions(({ context, enqueue }) => {
      enqueue.assign({ reanchors: context.reanchors + 1 });
      enqueue.emit({ type: 'jump' });
    }),
    countReanchor: assign({ reanchors: ({ context }) => context.reanchors + 1 }),
    drop: enqueueActions(({ context, event, enqueue }, drop: { reason: BundleDrop; detail: string }) => {
      assertEvent(event, ['BUNDLE', 'DEFECT']);
      const rate = counted(context, event.nowUs);
      enqueue.assign({ rate, reason: `Dropped a bundle: ${drop.detail}.` });
      enqueue.emit({ type: 'drop', reason: drop.reason, detail: drop.detail });
    }),
    play: enqueueActions(({ context, event, enqueue }) => {
      const { nowUs, seq, overUdp, videoUs, audioUs } = facts(event);
      enqueue.assign({
        rate: counted(context, nowUs),
        overUdp,
        lastSeq: overUdp ? context.lastSeq : seq,
        lastVideoUs: videoUs ?? context.lastVideoUs,
        lastAudioUs: audioUs ?? context.lastAudioUs,
      });
      enqueue.emit({ type: 'play', newPath: overUdp !== context.overUdp });
    }),
  },
});
