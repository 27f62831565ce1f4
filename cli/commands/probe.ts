import type { Command } from 'commander';
import { printable, printableJson } from '../../model/basics/printable.js';
import { onRun } from '../options.js';
import { withRig } from '../probe-rig.js';

const PROBES = {
  direct: 'the relay plays into its own sinks',
  uplink: 'this computer calls the relay with the stimulus',
  mirrored: "this computer's webcam films a stimulus page",
} as const;

export function addProbe(program: Command): void {
  const parent = program.command('probe').description('Measure sync and freshness at the host.');
  for (const kind of Object.keys(PROBES) as (keyof typeof PROBES)[]) {
    const command = parent.command(kind).description(PROBES[kind]);
    const build = withRig(command);
    onRun(command, async (closers) => {
      const { rig, mode, folder } = await build(kind, kind === 'direct', closers);
      const { measure } = await import('../../actors/probes/measure.js');
      const { failingLayer } = await import('../../analyzer/failing-layer.js');
      const { report, freshness, passed, planner } = await measure(rig, mode, folder);
      const cause = passed ? null : failingLayer(planner);
      const lines = [
        `Sync:      ${report.verdict.status}. ${report.verdict.reason}`,
        `Freshness: ${freshness.status}. ${freshness.reason}`,
        ...(cause ? [`Layer:     ${cause.layer}. ${cause.evidence}`] : []),
        `Reports:   ${folder}`,
      ];
      console.log(
        command.opts().json
          ? printableJson({ ...report, freshness, passed, root_cause: cause })
          : lines.map(printable).join('\n'),
      );
      if (!passed) process.exitCode = 1;
    });
  }
  parent
    .command('pages')
    .description('write the recorder and stimulus pages as files that work by hand, with no server')
    .argument('<DIR>')
    .action(async (folder: string) => {
      const { writeFiles } = await import('../../analyzer/output/report-files.js');
      const { pageSource } = await import('../../web/server/http/pages.js');
      await writeFiles(folder, {
        'recorder.html': pageSource('recorder'),
        'stimulus.html': pageSource('stimulus'),
      });
    });
}
