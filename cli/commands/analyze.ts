import { Option, type Command } from 'commander';
import { between, codeList, parsed, path as pathSchema } from '../../config/settings/values.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import { checkedBy } from '../options.js';
import { withProgress } from '../print/status-line.js';
import { keepMemorySteady } from '../steady-memory.js';
import { trackOption } from '../track-option.js';

interface Flags {
  json?: boolean;
  reportDir?: string;
  check?: boolean;
  track?: number;
  eventWidthCodes?: number[];
  analysisWindowS?: [number, number];
  analysisStartS?: number;
  analysisEndS?: number;
}

const time = between(0, 1e7);
const span = parsed((value) => {
  const bounds = value.split(':').map((bound) => time.safeParse(bound).data);
  if (bounds.length === 2 && !bounds.includes(undefined)) return bounds;
  throw new Error('expected START:END in seconds, such as 4:20.5');
});

export function addAnalyze(program: Command): void {
  program
    .command('analyze')
    .description("Measure lip sync in a recording of Farcam's stimulus, or of any flash-and-beep clip.")
    .argument('<RECORDING>')
    .option('--json', 'print the report as JSON')
    .option(
      '--report-dir <DIR>',
      'write report.json, report.txt, report.html and events.csv',
      checkedBy(pathSchema),
    )
    .option('--check', 'exit with 1 unless the verdict is a pass')
    .addOption(trackOption('the one with the tones'))
    .option('--event-width-codes <LIST>', 'the code of each event that was played', checkedBy(codeList))
    .addOption(
      new Option('--analysis-window-s <START:END>', 'use only the pulses in this span')
        .argParser(checkedBy(span))
        .conflicts(['analysisStartS', 'analysisEndS']),
    )
    .option('--analysis-start-s <S>', 'use only the pulses after this time', checkedBy(time))
    .option('--analysis-end-s <S>', 'use only the pulses before this time', checkedBy(time))
    .action(async (path: string, flags: Flags) => {
      const [fromS = -Infinity, toS = Infinity] = flags.analysisWindowS ?? [];
      const window = { startS: flags.analysisStartS ?? fromS, endS: flags.analysisEndS ?? toS };
      if (window.startS >= window.endS)
        throw new UsageError('The analysis window must start before it ends.');
      keepMemorySteady();
      const { analyze } = await import('../../analyzer/analyze.js');
      const { json, writeFiles, writeReports } = await import('../../analyzer/output/report-files.js');
      const { reportText, trackText } = await import('../../analyzer/output/report-text.js');
      if (flags.reportDir !== undefined) await writeFiles(flags.reportDir);

      const codes = flags.eventWidthCodes;
      const analysis = await withProgress('Analysing', (progress) =>
        analyze(path, { codes, window, track: flags.track, progress }),
      );
      const { report } = analysis;
      if (flags.reportDir !== undefined) await writeReports(flags.reportDir, analysis);
      for (const warning of report.warnings) console.error(`farcam: warning: ${warning}`);
      if (flags.json || report.ok) process.stdout.write(flags.json ? json(report) : reportText(report));
      if (!report.ok) {
        const track = (report.audio_tracks?.length ?? 0) > 1 ? ` Used track ${trackText(report)}.` : '';
        throw new (report.error.code === 'unreadable' ? UsageError : FarcamError)(
          report.error.message + track,
        );
      }
      if (flags.check && !report.verdict.passed) process.exitCode = 1;
    });
}
