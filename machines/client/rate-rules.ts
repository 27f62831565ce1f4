// The figures, guards and actions of the rate machine.
import { assign, emit, raise, setup } from 'xstate';
import type { VideoCodec } from '../../model/codecs.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import { bitRateInWords } from '../../model/basics/numbers.js';
import { QUEUED_US, type LinkReading } from './link-meter.js';
import {
  fullVideoBps,
  qualityFor,
  shapeBpsAfter,
  soundBps,
  thinned,
  type Quality,
  type Rung,
} from './quality-ladder.js';

/** The share of a link that is used, which leaves room to drain a queue. */
const USED = 0.85;
/** A relay further away than this is not on the local network, so MJPEG is not tried first. */
export const NEAR_US = 10_000;
/** The same for a round trip that was measured while an end was short of CPU. */
const NEAR_WHILE_BUSY_US = 25_000;
/** A busy computer seems to carry less than is wanted, but only a narrow link carries under this share of it. */
const SURELY_NARROW = 0.2;
/** A smaller shortfall must last this long, with neither end short of CPU, since a hiccup looks the same at first. */
const DOUBT_US = 700_000;
const START_BPS = 1_500_000;
const PROBE = { firstStep: 1.2, step: 1.5, stepUs: 450_000, delivered: 0.85, queueUs: 20_000 };
const WAIT_MS = { reduced: 3500, full: 7000, most: 60_000 };
/** Passthrough that fails sooner than this after it returned is tried less often. */
const RELAPSE_US = 20_000_000;
/**
 * Covers a probe that fails, or a key frame, both of which take longer on a slower link. The least is below
 * what the relay would cut away at once when it is no longer needed.
 */
const HEADROOM_US: Record<Rung, number> = {
  full: 80_000,
  'fewer-bits': 80_000,
  smaller: 125_000,
  'fewer-frames': 125_000,
};

export interface Agreement {
  mode: VideoMode;
  /** Undefined if frames can only go as they are. */
  codec: VideoCodec | undefined;
  opus: boolean;
  passes: boolean;
}

export interface Reading extends LinkReading {
  nowUs: number;
  /** Whether a frame gave way to a newer one since the last reading. */
  withheld: boolean;
  /** Whether either end is short of CPU. */
  busy: boolean;
  /** What the media would take if none were held back, as it is sent now and as it was captured. */
  wantedBps: number;
  plainBps: number;
}

type Event =
  | { type: 'AGREED'; agreement: Agreement; roundTripUs: number; fresh: boolean; busy: boolean }
  | ({ type: 'READING' } & Reading)
  | { type: 'RELAY_LIMIT'; maxFps: number }
  | { type: 'ENCODER_LIMIT'; maxFps: number }
  | { type: 'CPU'; starved: boolean }
  | { type: 'UDP_BUDGET'; videoBps: number }
  /** Media is back on the stream. */
  | { type: 'TCP' }
  | { type: 'PROBE' }
  /** The round trip is that of a local network. */
  | { type: 'NEAR' }
  | { type: 'ADJUSTED' };

interface Context extends Agreement {
  budgetBps: number;
  /** On UDP, the bit rate that the picture's size and frame rate are chosen for. */
  shapeBps: number | undefined;
  /** The most frames a second that the relay can decode, and that this end can encode. 0 sets no limit. */
  maxFps: number;
  encoderFps: number;
  /** Whether either end has more work than time. */
  starved: boolean;
  /** The encoder's target. Undefined in passthrough. */
  quality: Quality | undefined;
  /** What media and padding together are to reach; 0 while no probe runs. */
  probeBps: number;
  probedUs: number | undefined;
  /** The highest useful budget: more bandwidth would change nothing. */
  ceilingBps: number;
  cutUs: number;
  /** Whether frames are compressed only because the first round trips were long, as they are on a busy computer. */
  seemedFar: boolean;
  /** In passthrough, since when the link alone has seemed full. */
  strainedUs: number | undefined;
  returnedUs: number;
  relapses: number;
  reason: string;
}

interface Args {
  context: Context;
  event: Event;
}

const readingOf = (event: Event): Reading => event as Reading;
const strained = ({ queueUs, withheld }: Reading): boolean => withheld || queueUs > QUEUED_US;
const isFar = (event: Event): boolean =>
  event.type === 'AGREED' && event.roundTripUs > (event.busy ? NEAR_WHILE_BUSY_US : NEAR_US);
const fullBps = ({ codec = 'mjpeg', mode, opus }: Context): number =>
  fullVideoBps(codec, mode) + soundBps(opus);

export const headroomOf = (context: Context): number =>
  context.quality && context.budgetBps < context.ceilingBps ? HEADROOM_US[context.quality.rung] : 0;

/** What the link and the relay would take, if this end could encode it. */
export function wantedQuality(context: Context, budgetBps = context.budgetBps): Quality {
  const { codec = 'mjpeg', mode, opus, maxFps, shapeBps } = context;
  return qualityFor(codec, mode, budgetBps - soundBps(opus), maxFps, shapeBps);
}

function spending(context: Context, budgetBps: number, why: string): Partial<Context> {
  const quality = thinned(wantedQuality(context, budgetBps), context.encoderFps);
  const what = `${formatMode(quality)} goes as ${quality.codec} at ${bitRateInWords(quality.bitsPerSecond)}`;
  return { budgetBps, quality, reason: `${why}, so ${what}.` };
}

export const definition = setup({
  types: { context: {} as Context, events: {} as Event, emitted: {} as { type: 'try-link' } },
  delays: {
    patience: ({ context: { quality, relapses } }) =>
      quality?.rung === 'full' ? Math.min(WAIT_MS.most, WAIT_MS.full * 2 ** relapses) : WAIT_MS.reduced,
  },
  guards: {
    mustCompress: ({ event }) =>
      event.type === 'AGREED' &&
      event.agreement.codec !== undefined &&
      (!event.agreement.passes || isFar(event)),
    cannotCompress: ({ event }) => event.type === 'AGREED' && event.agreement.codec === undefined,
    seemedFar: ({ context }) => context.seemedFar,
    canCompress: ({ context }) => context.codec !== undefined,
    narrow: ({ context, event }: Args) => {
      const reading = readingOf(event);
      const { capacityBps = Infinity, wantedBps, nowUs } = reading;
      // The same backlog shows in the next few readings, so they count only if they are much worse.
      const news = nowUs - context.cutUs > 1_000_000 ? USED : 1.5 * USED;
      // Compressing would only add to the work of a computer that is busy.
      const lasts = !reading.busy && nowUs - (context.strainedUs ?? nowUs) >= DOUBT_US;
      const proven = !reading.bursty && (lasts || capacityBps < SURELY_NARROW * wantedBps);
      const over = context.quality ? news * capacityBps < context.budgetBps : proven;
      return strained(reading) && capacityBps < 1.1 * wantedBps && over;
    },
    carriesFrames: ({ event }) => readingOf(event).carriesFrames,
    roomForPlain: ({ context, event }) => context.passes && context.budgetBps >= readingOf(event).plainBps,
    atCeiling: ({ context }) => context.budgetBps >= context.ceilingBps,
    starved: ({ context }) => context.starved,
    strained: ({ event }) => strained(readingOf(event)),
    queueing: ({ event }) => readingOf(event).withheld || readingOf(event).queueUs > PROBE.queueUs,
    newStream: ({ context, event }) => event.type === 'AGREED' && event.fresh && context.codec !== undefined,
    stepIsOver: ({ context, event }) =>
      readingOf(event).nowUs - (context.probedUs ?? Infinity) >= PROBE.stepUs,
    delivered: ({ context, event }) => readingOf(event).deliveredBps >= PROBE.delivered * context.probeBps,
    rung: ({ context }, rung: Rung) => context.quality?.rung === rung,
  },
  actions: {
    because: assign((_, reason: string) => ({ reason })),
    tryLink: emit({ type: 'try-link' }),
    adjusted: raise({ type: 'ADJUSTED' }),
    agree: assign(({ event }) => (event.type === 'AGREED' ? event.agreement : {})),
    begin: assign(({ context, event }) => {
      const near = !isFar(event);
      const budgetBps = near ? fullBps(context) : Math.min(START_BPS, fullBps(context));
      return {
        ...spending(context, budgetBps, near ? 'The relay is near' : 'The relay is far away'),
        seemedFar: context.passes && !near,
        ceilingBps: context.passes ? Infinity : fullBps(context),
      };
    }),
    respend: assign(({ context }, why: string) => spending(context, context.budgetBps, why)),
    followUdp: assign(({ context, event }) => {
      const videoBps =
        event.type === 'UDP_BUDGET' ? event.videoBps : context.budgetBps - soundBps(context.opus);
      const beforeBps = context.shapeBps ?? videoBps;
      const shapeBps = Math.min(shapeBpsAfter(beforeBps, videoBps), context.starved ? beforeBps : Infinity);
      const budgetBps = videoBps + soundBps(context.opus);
      return {
        shapeBps,
        ...spending({ ...context, shapeBps }, budgetBps, 'Media goes by UDP'),
      };
    }),
    limit: assign(({ event }) => (event.type === 'RELAY_LIMIT' ? { maxFps: event.maxFps } : {})),
    limitEncoder: assign(({ event }) => (event.type === 'ENCODER_LIMIT' ? { encoderFps: event.maxFps } : {})),
    noteCpu: assign(({ event }) => (event.type === 'CPU' ? { starved: event.starved } : {})),
    cut: assign(({ context, event }) => {
      const { capacityBps = 0, nowUs } = readingOf(event);
      const relapsed = nowUs - context.returnedUs < RELAPSE_US;
      return {
        ...spending(context, USED * capacityBps, `The link carries ${bitRateInWords(capacityBps)}`),
        cutUs: nowUs,
        seemedFar: false,
        ceilingBps: context.passes ? Infinity : fullBps(context),
        relapses: context.quality ? context.relapses : relapsed ? context.relapses + 1 : 0,
      };
    }),
    note: assign(({ context, event }) => {
      const { plainBps, nowUs } = readingOf(event);
      // Until a frame has been seen, nothing says what passthrough would take.
      const ceilingBps = context.passes && plainBps < Infinity ? plainBps : fullBps(context);
      return { ceilingBps, probedUs: context.probedUs ?? nowUs };
    }),
    noteStrain: assign(({ context, event }) => {
      const reading = readingOf(event);
      return {
        strainedUs: strained(reading) && !reading.busy ? (context.strainedUs ?? reading.nowUs) : undefined,
      };
    }),
    startProbe: assign(({ context }) => ({
      probeBps: (PROBE.firstStep * context.budgetBps) / USED,
      probedUs: undefined,
      reason: 'Trying whether the link carries more.',
    })),
    climb: assign(({ context, event }) => {
      const { deliveredBps, nowUs } = readingOf(event);
      const provedBps = Math.min(deliveredBps, context.probeBps);
      const why = `The link carried ${bitRateInWords(provedBps)}`;
      return {
        ...spending(context, Math.max(context.budgetBps, USED * provedBps), why),
        probeBps: Math.min(PROBE.step * context.probeBps, (PROBE.firstStep * context.ceilingBps) / USED),
        probedUs: nowUs,
      };
    }),
    pass: assign(({ context, event }) => ({
      quality: undefined,
      seemedFar: false,
      strainedUs: undefined,
      returnedUs: event.type === 'READING' ? event.nowUs : context.returnedUs,
      reason: 'Frames and sound go as they were captured.',
    })),
  },
});
