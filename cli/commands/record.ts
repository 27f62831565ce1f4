import type { Command } from 'commander';
import { systemClock as clock } from '../../model/system-clock.js';
import { createLog } from '../print/logger.js';
import { onRun, required, withSettings } from '../options.js';
import { localRecorder } from '../probe-rig.js';
import { keepMemorySteady } from '../steady-memory.js';
import { elapsed, stopRequested } from '../stop.js';

export function addRecord(program: Command): void {
  const command = program
    .command('record')
    .description("Record this computer's camera and microphone, each by its own stamps.")
    .argument('<OUT.mkv>');
  const read = withSettings(command, ['camera', 'mic', 'mode', 'seconds', 'logLevel']);
  onRun(command, async (closers, path: string) => {
    const { camera, mic, mode, seconds, logLevel } = read();
    const stopped = stopRequested();
    const log = createLog({ logLevel }, clock);
    keepMemorySteady();
    const specs = { camera: required('camera', camera), microphone: required('mic', mic) };
    let fail = (): void => {};
    const failed = new Promise<void>((resolve) => (fail = resolve));
    const recorder = await localRecorder({ clock, log }, specs, closers, fail);
    const stop = await recorder.start(path, mode, new AbortController().signal);
    log('info', `Recording into ${path}.`);
    await Promise.race([stopped, failed, elapsed(seconds)]);
    await stop();
  });
}
