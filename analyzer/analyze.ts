import type { Geometry } from '../media/ffmpeg/picture/fit.js';
import type { TrackFacts } from '../media/ffmpeg/input/sound-tracks.js';
import { trackWithSound } from '../media/sound/sound-meter.js';
import { AnalysisError } from './analysis-error.js';
import type { Pair, Span } from './pairing.js';
import { PictureTrack } from './signals/picture-track.js';
import { readRecording, type Listener, type Reading } from './signals/read-recording.js';
import { recognise } from './recognise.js';
import { judgePulses } from './report.js';
import { smoothnessOf } from './smoothness.js';
import { SoundTrack } from './signals/sound-track.js';

const SCHEMA = 'farcam.sync-report.v1';
/** Of tracks that have a stimulus, at least this share of pulses find a partner. */
const MIN_PAIRED_SHARE = 0.3;
/** The preferred sound track gives way only if it has under this share of another's pairs. */
const RIVAL_SHARE = 0.5;

export interface AnalysisOptions {
  /** The code of every event that was played. It selects coded mode. */
  codes?: readonly number[] | undefined;
  /** Only pulses in here count. */
  window?: Span;
  /** The sound track's number, from 1. Without it, the one with the tones is found. */
  track?: number | undefined;
  progress?: (share: number) => void;
}

interface Heading {
  schema: string;
  capture: string;
  analysed_at: string;
  warnings: string[];
  /** The number of the sound track that was judged, and all that there are. */
  audio_track?: number;
  audio_tracks?: TrackFacts[];
}

export type SyncReport = Heading & { ok: true; smoothness: ReturnType<typeof smoothnessOf> } & ReturnType<
    typeof judgePulses
  >['report'];

export interface FailureReport extends Heading {
  ok: false;
  error: { code: AnalysisError['code']; message: string };
  verdict: { status: 'analysis_failed'; passed: false; reason: string };
  calibration: { ready: false; note: string };
}

export type Report = SyncReport | FailureReport;

/** A report, with what its page is drawn from. */
export interface Analysis {
  report: Report;
  pairs: Pair[];
  picture: PictureTrack;
  sound: SoundTrack;
  geometry?: Geometry;
}

/** A recording that cannot be judged gives a report too. */
export async function analyze(path: string, options: AnalysisOptions = {}): Promise<Analysis> {
  const picture = new PictureTrack();
  const sounds = new Map<number, SoundTrack>();
  const heading: Heading = {
    schema: SCHEMA,
    capture: path,
    analysed_at: new Date().toISOString(),
    warnings: [],
  };
  const listener: Listener = {
    picture: (timeS, rgb) => picture.add(timeS, rgb),
    sound(track) {
      const sound = new SoundTrack();
      sounds.set(track, sound);
      return (timeS, samples) => sound.add(timeS, samples);
    },
    progress: options.progress ?? (() => {}),
  };
  let reading: Reading;
  try {
    reading = await readRecording(path, listener, options.track);
  } catch (error) {
    const [sound = new SoundTrack()] = sounds.values();
    return { report: failureOf(heading, error), pairs: [], picture, sound };
  }
  const { warnings, tracks, geometry } = reading;
  picture.finishStretch();
  const analyses = [...sounds].map(([track, sound]) => {
    const own = { ...heading, warnings: [...warnings], audio_track: track, audio_tracks: tracks };
    return { ...judge(own, picture, sound, options), picture, sound, geometry };
  });
  return bestOf(analyses);
}

function judge(
  heading: Heading,
  picture: PictureTrack,
  sound: SoundTrack,
  { codes, window = { startS: -Infinity, endS: Infinity } }: AnalysisOptions,
): Pick<Analysis, 'report' | 'pairs'> {
  try {
    const pulses = recognise(picture, sound, window, codes !== undefined);
    if (picture.disordered > 0)
      heading.warnings.push(`${picture.disordered} frames were skipped, as their time did not advance.`);
    const { report, pairing } = judgePulses(pulses, codes);
    const { pairs, offsetS } = pairing;
    if (!pulses.coded) requireStimulus(report);
    const span = { startS: pairs[0]!.flash.timeS, endS: pairs.at(-1)!.flash.timeS };
    const smoothness = smoothnessOf(picture, sound, span, offsetS, pulses.coded);
    return { report: { ...heading, ok: true, ...report, smoothness }, pairs };
  } catch (error) {
    return { report: failureOf(heading, error), pairs: [] };
  }
}

/**
 * Of one analysis for each sound track, in order of preference, the one to report. The verdict has no
 * say, so that a good track cannot hide a fault in the default. Coded tones are surer evidence than any
 * others, which music can give by chance. Where all failed, it is the track with sound.
 */
function bestOf(analyses: Analysis[]): Analysis {
  const coded = analyses.filter(({ report }) => report.ok && report.coded_events);
  const rivals = coded.length > 0 ? coded : analyses;
  const most = Math.max(...rivals.map(({ pairs }) => pairs.length));
  if (most > 0) return rivals.find(({ pairs }) => pairs.length >= RIVAL_SHARE * most)!;
  return trackWithSound(analyses.map((analysis) => ({ analysis, meter: analysis.sound.meter }))).analysis;
}

/** Throws again anything that is not the recording's fault. */
function failureOf(heading: Heading, error: unknown): FailureReport {
  if (!(error instanceof AnalysisError)) throw error;
  const { code, message, facts } = error;
  return {
    ...heading,
    ok: false,
    error: { code, message },
    verdict: { status: 'analysis_failed', passed: false, reason: message },
    calibration: { ready: false, note: message },
    ...facts,
  };
}

/** Throws if too few pulses pair. Ordinary footage has changes of light and sound too, and a few always coincide. */
function requireStimulus(report: ReturnType<typeof judgePulses>['report']): void {
  const { video_event_count: flashes, audio_event_count: tones, paired_event_count: pairs } = report;
  if (pairs >= MIN_PAIRED_SHARE * Math.max(flashes, tones)) return;
  throw new AnalysisError(
    'no-stimulus',
    `The recording has no stimulus: of ${flashes} changes of light and ${tones} sounds, only ${pairs} go together.`,
    {
      video_event_count: flashes,
      audio_event_count: tones,
      activity_start_delta_ms: report.activity_start_delta_ms,
    },
  );
}
