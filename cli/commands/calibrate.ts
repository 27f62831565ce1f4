import { join } from 'node:path';
import type { Command } from 'commander';
import type { Outcome } from '../../actors/probes/calibrate.js';
import { parseMode } from '../../config/settings/mode.js';
import { between, oneOf, parsed, whole } from '../../config/settings/values.js';
import { RATES, SIZES } from '../../gadget/usb/blueprint.js';
import { UsageError } from '../../model/errors.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import { printableJson } from '../../model/basics/printable.js';
import type { ProbeKind } from '../../model/measuring/timeline.js';
import { checkedBy, onRun } from '../options.js';
import { withRig } from '../probe-rig.js';

interface Flags {
  probe: ProbeKind;
  segments: number;
  confirmations: number;
  toleranceMs?: number;
  modes?: VideoMode[];
  dryRun?: boolean;
  hostCamera?: string;
  json?: boolean;
}

const modeList = parsed((value) =>
  value === 'all'
    ? SIZES.flatMap((size) => RATES.map((fps) => ({ ...size, fps })))
    : value
        .split(/[,\s]+/)
        .filter(Boolean)
        .map(parseMode),
);

export function addCalibrate(program: Command): void {
  const command = program
    .command('calibrate')
    .description('Measure skew at the host, correct it, confirm that, and only then save it.')
    .option(
      '--probe <KIND>',
      'direct or uplink for the mode; mirrored for the camera and microphone',
      checkedBy(oneOf('direct', 'uplink', 'mirrored')),
      'direct',
    )
    .option(
      '--segments <N>',
      'how many measurements may be needed; weak ones steer the next',
      checkedBy(whole(1, 20)),
      1,
    )
    .option('--confirmations <N>', 'how many runs must confirm the result', checkedBy(whole(1, 20)), 1)
    .option(
      '--tolerance-ms <MS>',
      'the skew that may remain (default: 5, or 15 with a browser page)',
      checkedBy(between(0.5, 80)),
    )
    .option(
      '--modes <LIST>',
      'calibrate each WxH@FPS in turn, or all that the gadget offers',
      checkedBy(modeList),
    )
    .option('--dry-run', 'measure, and change nothing');
  const build = withRig(command);
  onRun(command, async (closers, flags: Flags) => {
    const { probe, modes, segments, confirmations, dryRun = false } = flags;
    if (modes && probe === 'mirrored')
      throw new UsageError('The offset of a camera and microphone holds in every mode. Leave out --modes.');
    const { rig, mode: present, folder } = await build(probe, true, closers);
    const ask = rig.ask!;
    const { calibrate } = await import('../../actors/probes/calibrate.js');
    const { summaryOf, summaryText, writeMatrix, writeOutcome } =
      await import('../../actors/probes/summaries.js');
    const toleranceMs = flags.toleranceMs ?? (flags.hostCamera && probe !== 'mirrored' ? 5 : 15);
    // A relay on USB refuses, and follows the recorder instead.
    const setMode = (mode: VideoMode) => modes && ask('mode', { mode: formatMode(mode) }).catch(() => {});
    closers.add(() => setMode(present));

    const outcomes: Outcome[] = [];
    for (const mode of modes ?? [present]) {
      if (rig.signal.aborted) break;
      const into = modes ? join(folder, formatMode(mode)) : folder;
      await setMode(mode);
      const outcome = await calibrate(
        { ...rig, ask },
        mode,
        { segments, confirmations, toleranceMs, dryRun },
        into,
      );
      outcomes.push(outcome);
      await writeOutcome(into, outcome);
      if (!flags.json) process.stdout.write(summaryText(outcome));
    }
    if (modes) await writeMatrix(folder, outcomes);
    const summaries = outcomes.map(summaryOf);
    console.log(
      flags.json ? printableJson(modes ? { modes: summaries } : summaries[0]) : `Reports: ${folder}`,
    );
    if (rig.signal.aborted || outcomes.some(({ refusals }) => refusals.length > 0)) process.exitCode = 1;
  });
}
