import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { writeAtomically } from '../../config/files.js';
import { messageOf, UsageError } from '../../model/errors.js';
import type { Analysis, Report } from '../analyze.js';
import { csv } from './csv.js';
import { reportHtml } from './report-html.js';
import { reportText } from './report-text.js';

const COLUMNS = [
  'event_id',
  'server_event_id',
  'event_code',
  'video_time_s',
  'audio_time_s',
  'skew_ms',
  'confidence',
];

export const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/** Makes the folder if need be. Reports show what was recorded, so all that is made is private. */
export async function writeFiles(folder: string, files: Record<string, string> = {}): Promise<void> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    for (const [name, content] of Object.entries(files)) await writeAtomically(join(folder, name), content);
  } catch (error) {
    throw new UsageError(`Cannot write into ${folder}: ${messageOf(error)}. Choose another folder.`);
  }
}

export const eventRows = (report: Report) =>
  (report.ok ? report.paired_events : []).map((event) => ({
    ...event,
    video_time_s: event.video_time_s.toFixed(9),
    audio_time_s: event.audio_time_s.toFixed(9),
    skew_ms: event.skew_ms.toFixed(6),
    confidence: event.confidence.toFixed(6),
  }));

/** All four are written even after a failure, so that none is left over from an earlier run. */
export async function writeReports(folder: string, analysis: Analysis): Promise<void> {
  await writeFiles(folder, {
    'report.json': json(analysis.report),
    'report.txt': reportText(analysis.report),
    'events.csv': csv(eventRows(analysis.report), COLUMNS),
    'report.html': await reportHtml(analysis),
  });
}
