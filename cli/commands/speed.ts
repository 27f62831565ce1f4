// "farcam doctor --speed".
import { measureSpeed } from '../../actors/probes/speed/measure-speed.js';
import { SpeedStore, thisBoard } from '../../config/stores/speed-store.js';
import { FarcamError, messageOf } from '../../model/errors.js';
import { formatMode, type VideoMode } from '../../model/media.js';
import { ms, rounded } from '../../model/basics/numbers.js';
import {
  Capacity,
  MOST_LOAD,
  SCREEN_FPS,
  USES,
  type Speed,
  type Step,
  type Use,
} from '../../model/measuring/speed.js';
import { systemClock } from '../../model/system-clock.js';
import { OFFERED_MODES, type Modes } from '../../setup/mode-choice.js';
import { adviceOn, fixFor } from '../../setup/speed-advice.js';
import { peerNamed } from '../build.js';
import { table } from '../print/table.js';

const STEPS: readonly Step[] = ['carry', 'decode', 'jpeg', 'screen'];

export function measureThisComputer(): Promise<Speed> {
  console.error('Measuring the speed of this computer, which takes some seconds.');
  return measureSpeed({ clock: systemClock, log: () => {} }, peerNamed('doctor')).catch((error) => {
    throw new FarcamError(`The speed could not be measured: ${messageOf(error)}`);
  });
}

const byKey = <K extends string, V>(keys: readonly K[], valueOf: (key: K) => V) =>
  Object.fromEntries(keys.map((key) => [key, valueOf(key)])) as Record<K, V>;

/** What --json prints. */
export function speedReport(speed: Speed, wanted: Modes) {
  const capacity = new Capacity(speed, speed.cores);
  const { feedMode } = wanted;
  const verdict = (use: Use, mode: VideoMode) => ({
    holds: capacity.holds(use, mode, feedMode),
    load: rounded(capacity.load(use, mode, feedMode), 2),
    fix: fixFor(capacity, use, { mode, feedMode }) ?? null,
  });
  const offered = OFFERED_MODES.some((mode) => formatMode(mode) === formatMode(wanted.mode));
  return {
    board: thisBoard(),
    cores: rounded(speed.cores, 2),
    mode: formatMode(wanted.mode),
    feed_mode: formatMode(feedMode),
    costs: speed.sizes.map((size) => ({
      size: `${size.width}x${size.height}`,
      ...byKey(STEPS, (step) => ({ wall_ms: ms(size[step].wallUs), cpu_ms: ms(size[step].cpuUs) })),
    })),
    modes: [...(offered ? [] : [wanted.mode]), ...OFFERED_MODES].map((mode) => ({
      mode: formatMode(mode),
      ...byKey(USES, (use) => verdict(use, mode)),
    })),
    advice: USES.flatMap((use) => adviceOn(capacity, use, wanted)),
  };
}

export function speedInWords(report: ReturnType<typeof speedReport>): string {
  const percent = (share: number): string => `${Math.round(100 * share)}%`;
  const costs = report.costs.map((each) => [each.size, ...STEPS.map((step) => `${each[step].wall_ms} ms`)]);
  const modes = report.modes.map((each) => [
    each.mode,
    ...USES.map((use) => `${each[use].holds ? 'holds' : 'no   '} ${percent(each[use].load).padStart(4)}`),
  ]);
  return [
    `Board: ${report.board}\nCores: ${report.cores}`,
    table([['A FRAME OF', 'CARRY', 'DECODE', 'JPEG', 'SCREEN'], ...costs]),
    table([['MODE', 'PASSTHROUGH', 'COMPRESSED', 'MEETING'], ...modes]),
    `A mode holds up to a load of ${percent(MOST_LOAD)}. A meeting adds the screen, ${report.feed_mode}, at up to ${SCREEN_FPS} frames a second.`,
    report.advice.join('\n') || `The mode that is set, ${report.mode}, holds in all three.`,
  ].join('\n\n');
}

/** Exits with 1 if the mode that is set does not hold even in passthrough. */
export async function checkSpeed(wanted: Modes, stateDir: string, json: boolean): Promise<void> {
  const speed = await measureThisComputer();
  const report = speedReport(speed, wanted);
  console.log(json ? JSON.stringify(report, null, 2) : speedInWords(report));
  const store = new SpeedStore(stateDir);
  await store.save(speed).catch((error) => {
    throw new FarcamError(
      `Cannot keep the result in ${store.path}: ${messageOf(error)}. Choose another --state-dir.`,
    );
  });
  console.error(`Wrote ${store.path}. A relay with that state folder uses it from its next call.`);
  if (report.modes.some(({ mode, passthrough }) => mode === report.mode && !passthrough.holds))
    process.exitCode = 1;
}
