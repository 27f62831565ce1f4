import type { Geometry } from '../media/ffmpeg/fit.js';
import { AnalysisError } from './analysis-error.js';
import type { Pair, Span } from './pairing.js';
import { PictureTrack } from './picture-track.js';
import { readRecording } from './read-recording.js';
import { recognise } from './recognise.js';
import { judgePulses } from './report.js';
import { smoothnessOf } from './smoothness.js';
import { SoundTrack } from './sound-track.js';

const SCHEMA = 'farcam.sync-report.v1';
/** Of tracks that have a stimulus, at least this share of pulses find a partner. */
const MIN_PAIRED_SHARE = 0.3;

export interface AnalysisOptions {
  /** The code of every event that was played. It selects coded mode. */
  codes?: readonly number[] | undefined;
  /** Only pulses in here count. */
  window?: Span;
  progress?: (share: number) => void;
}

interface Heading {
  schema: string;
  capture: string;
  analysed_at: string;
  warnings: string[];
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
  const { codes, window = { startS: -Infinity, endS: Infinity }, progress = () => {} } = options;
  const [picture, sound] = [new PictureTrack(), new SoundTrack()];
  const heading: Heading = {
    schema: SCHEMA,
    capture: path,
    analysed_at: new Date().toISOString(),
    warnings: [],
  };
  try {
    const { warnings, geometry } = await readRecording(path, {
      picture: (timeS, rgb) => picture.add(timeS, rgb),
      sound: (timeS, samples) => sound.add(timeS, samples),
      progress,
    });
    heading.warnings = warnings;
    const pulses = recognise(picture, sound, window, codes !== undefined);
    if (picture.disordered > 0)
      warnings.push(`${picture.disordered} frames were skipped, as their time did not advance.`);
    const { report, pairing } = judgePulses(pulses, codes);
    const { pairs, offsetS } = pairing;
    if (!pulses.coded) requireStimulus(report);
    const span = { startS: pairs[0]!.flash.timeS, endS: pairs.at(-1)!.flash.timeS };
    const smoothness = smoothnessOf(picture, sound, span, offsetS, pulses.coded);
    return { report: { ...heading, ok: true, ...report, smoothness }, pairs, picture, sound, geometry };
  } catch (error) {
    if (!(error instanceof AnalysisError)) throw error;
    const { code, message, facts } = error;
    const report: FailureReport = {
      ...heading,
      ok: false,
      error: { code, message },
      verdict: { status: 'analysis_failed', passed: false, reason: message },
      calibration: { ready: false, note: message },
      ...facts,
    };
    return { report, pairs: [], picture, sound };
  }
}

/** Ordinary footage has changes of light and sound too, and a few of them always fall together. */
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
