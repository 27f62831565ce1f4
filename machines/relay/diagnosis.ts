// Turns what the relay has really received and handed over into one word and one sentence.
import { MAX_AGE_US, STARTUP_DEADLINE_US } from '../../model/limits.js';
import type { Health } from '../../model/media.js';
import { inWords } from '../../model/basics/numbers.js';
import type { OutputEvidence, Sink } from '../playout/sink-lifecycle.js';

export const SINKS: readonly Sink[] = ['uvc', 'uac'];

const NAMES = { uvc: { kind: 'picture', output: 'video' }, uac: { kind: 'sound', output: 'audio' } };
/** The delay at which conversation starts to suffer. */
const LAGGING_US = 250_000;
/** An output that takes nothing for this long is restarted. */
const STUCK_US = 2_000_000;
/** An output that is still stuck or closed after this long has outlasted soft recovery. */
const HOPELESS_US = 10_000_000;
/** How long a lost client is reported, before the relay is simply waiting again. */
const LOST_US = 60_000_000;

export interface SinkEvidence extends OutputEvidence {
  /** The client means to send this kind. */
  expected: boolean;
  /** Time since the client began meaning to, less this kind's calibration offset. */
  expectedForUs: number;
  /** Time since live media was handed over; undefined if none was in this call. */
  playedAgoUs: number | undefined;
}

export interface Evidence extends Record<Sink, SinkEvidence> {
  /** `lost`: the stream ended without a goodbye. `unknown`: the epoch clock is not running. */
  call: 'unknown' | 'none' | 'lost' | 'syncing' | 'anchored';
  /** Time since the call began, or was lost. */
  callForUs: number;
  delayUs: number;
  /** The most that the decoder manages, or 0 while it keeps up. */
  maxFps: number;
  /** The reason for the latest drop, if that was within the last two seconds. */
  recentDrop: string | undefined;
}

export interface Diagnosis {
  health: Health;
  reason: string;
}

export const isStuck = (sink: SinkEvidence): boolean =>
  sink.trouble === undefined && sink.progressAgoUs > STUCK_US;

export const describeStuck = (sink: Sink, { progressAgoUs }: SinkEvidence): string =>
  `The ${NAMES[sink].output} output has taken nothing for ${inWords(progressAgoUs)}.`;

export function diagnose(evidence: Evidence): Diagnosis {
  return outputTrouble(evidence) ?? callTrouble(evidence) ?? mediaTrouble(evidence) ?? flow(evidence);
}

function outputTrouble(evidence: Evidence): Diagnosis | undefined {
  for (const name of SINKS) {
    const sink = evidence[name];
    const reason = isStuck(sink) ? describeStuck(name, sink) : sink.trouble;
    if (reason) return { health: sink.progressAgoUs > HOPELESS_US ? 'failed' : 'healing', reason };
  }
  return undefined;
}

function callTrouble({ call, callForUs }: Evidence): Diagnosis | undefined {
  if (call === 'unknown') return { health: 'healing', reason: 'The epoch-clock stage is not running.' };
  if (call === 'lost' && callForUs < LOST_US) {
    return { health: 'stale', reason: `The client's connection was lost ${inWords(callForUs)} ago.` };
  }
  if (call === 'none' || call === 'lost') return { health: 'starting', reason: 'Waiting for a client.' };
  if (call === 'syncing') {
    const health = callForUs > STARTUP_DEADLINE_US ? 'failed' : 'starting';
    return { health, reason: "The client's clock has not been measured yet." };
  }
  return undefined;
}

function mediaTrouble(evidence: Evidence): Diagnosis | undefined {
  for (const name of SINKS) {
    const { expected, expectedForUs, playedAgoUs } = evidence[name];
    if (!expected) continue;
    const { kind } = NAMES[name];
    if (playedAgoUs === undefined) {
      return expectedForUs > STARTUP_DEADLINE_US
        ? {
            health: 'failed',
            reason: `No ${kind} has played in the ${inWords(expectedForUs)} since it was due.`,
          }
        : { health: 'starting', reason: `Waiting for the first ${kind} from the client.` };
    }
    if (Math.min(playedAgoUs, expectedForUs) > MAX_AGE_US) {
      return { health: 'stale', reason: `No fresh ${kind} has played for ${inWords(playedAgoUs)}.` };
    }
  }
  return undefined;
}

function flow(evidence: Evidence): Diagnosis {
  const { recentDrop, delayUs } = evidence;
  if (recentDrop) return { health: 'dropping', reason: `Media is being dropped (${recentDrop}).` };
  if (evidence.maxFps > 0) {
    const reason = `This relay is too slow to decode the full picture, and is sent ${evidence.maxFps} frames a second.`;
    return { health: 'lagging', reason };
  }
  if (delayUs > LAGGING_US) {
    return { health: 'lagging', reason: `The link needs a playout delay of ${inWords(delayUs)}.` };
  }
  const playing = SINKS.filter((name) => evidence[name].expected);
  if (playing.length === 0) {
    return { health: 'starting', reason: 'The client is connected, and has nothing to send.' };
  }
  const kinds = playing.map((name) => NAMES[name].kind).join(' and ');
  const unread = playing.filter((name) => evidence[name].unread).map((name) => NAMES[name].output);
  const aside = unread.length > 0 ? `, though nothing is reading the ${unread.join(' or ')} output` : '';
  return { health: 'flowing', reason: `Playing ${kinds} on time${aside}.` };
}
