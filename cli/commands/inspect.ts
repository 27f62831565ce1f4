import type { Command } from 'commander';
import { RUNTIME_KEYS } from '../../config/settings/settings.js';
import { DEFAULT_BROKER } from '../connect.js';
import { onRun, withSettings } from '../options.js';
import { Runtime } from '../runtime.js';

export function addInspect(program: Command): void {
  const command = program
    .command('inspect')
    .description('Serve the inspector for every relay and client on a broker.');
  const read = withSettings(command, RUNTIME_KEYS);
  onRun(command, async (closers) => {
    const settings = read();
    const runtime = new Runtime(
      { ...settings, http: settings.http ?? { host: '127.0.0.1', port: 0 } },
      closers,
    );
    await runtime.inspect(await runtime.bus(settings.nats ?? DEFAULT_BROKER), [settings.name ?? '*']);
    await runtime.stopped;
  });
}
