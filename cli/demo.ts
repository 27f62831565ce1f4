import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { Closers } from '../actors/runtime/closers.js';
import { NO_STORAGE } from '../config/calibration-store.js';
import { DEFAULT_CHOICE, type Choice } from '../config/choice-store.js';
import { timestamp } from '../config/files.js';
import { defaultsOf } from '../config/load-settings.js';
import { withoutSecrets } from '../config/secrets.js';
import { RUNTIME_KEYS } from '../config/settings.js';
import { parseSource } from '../config/specs.js';
import { isStill } from '../media/still-formats.js';
import { every } from '../model/clock.js';
import { FarcamError, UsageError } from '../model/errors.js';
import { DemoReport } from './demo-report.js';
import { withSettings } from './options.js';
import { RELAY_KEYS, runRelay } from './relay.js';
import { Runtime } from './runtime.js';
import { CLIENT_KEYS, runClient, timeIsUp } from './send.js';
import { StatusLine } from './status-line.js';

const DEFAULT_SECONDS = 10;
/** Time on top of the playout delay, for the last bundle to arrive and its last sound to play. */
const DRAIN_MS = 80;

/** A file may lack either kind. A URL is not opened twice to find out, since some streams allow only one. */
async function choiceFor(input: string | undefined): Promise<Choice> {
  if (input === undefined) return { ...DEFAULT_CHOICE, camera: 'test', microphone: 'test' };
  const text = /^(file:|\w+:\/\/)/.test(input) ? input : `file:${resolve(input)}`;
  const spec = parseSource('camera', text);
  const { tracksOf } = await import('../media/ffmpeg/input.js');
  const tracks =
    spec.kind === 'file' ? await tracksOf({ ...spec, kind: 'file' }) : { camera: true, microphone: true };
  if (!tracks.camera && !tracks.microphone)
    throw new UsageError(`${withoutSecrets(input)} has neither picture nor sound.`);
  return {
    ...DEFAULT_CHOICE,
    camera: tracks.camera ? text : 'none',
    microphone: tracks.microphone ? text : 'none',
  };
}

export function addDemo(program: Command): void {
  const command = program
    .command('demo')
    .description('Carry a call through a client and a relay on this computer.');
  const read = withSettings(command, [
    'input',
    'seconds',
    'out',
    'mode',
    'loop',
    'codec',
    'lowLatency',
    ...RUNTIME_KEYS,
  ]);
  command.action(() =>
    Closers.around(async (closers) => {
      const settings = read();
      const { input, seconds, out } = settings;
      const line = new StatusLine();
      const anyPort = { host: '127.0.0.1', port: 0 };
      const runtime = new Runtime(
        { ...settings, name: undefined, tls: false, http: settings.http ?? anyPort },
        closers,
        (text) => line.printAbove(text),
      );
      if (command.opts().tls)
        throw new UsageError('The demo stays on loopback and pairs nobody. Leave out --tls.');
      const choice = await choiceFor(input);
      const record = join(out, `demo-${timestamp()}.mkv`);
      const bus = async (name: string) =>
        settings.nats === undefined ? undefined : runtime.bus(settings.nats, name);
      await runtime.inspect(undefined);

      // The demo takes none of the settings of a real relay or client, and stores nothing.
      const plain = { ...defaultsOf([...RELAY_KEYS, ...CLIENT_KEYS]), ...settings };
      const nowhere = {
        listen: anyPort,
        videoOut: { kind: 'none' },
        audioOut: { kind: 'none' },
        record,
      } as const;
      const { relay, address } = await runRelay(runtime, { ...plain, ...nowhere }, await bus('relay'), {
        calibration: NO_STORAGE,
      });
      const client = await runClient(runtime, { ...plain, to: address! }, await bus('client'), { choice });

      const report = new DemoReport(relay, client, runtime.clock);
      closers.add(() => line.clear());
      closers.add(every(runtime.clock, line.intervalMs, () => line.show(report.status())));
      const spec = parseSource('camera', choice.camera);
      const endless = input === undefined || (spec.kind === 'file' && (await isStill(spec.location)));
      const limit = seconds ?? (endless ? DEFAULT_SECONDS : undefined);
      await Promise.race([runtime.stopped, client.finished, timeIsUp(client, limit)]);

      await client.close();
      await sleep((relay.status().delay_ms ?? 0) + DRAIN_MS);
      await closers.close();
      if (report.empty)
        throw new FarcamError(
          'Nothing was carried: the input has no media that can be decoded, or this computer is too busy.',
        );
      console.log(report.summary(resolve(record)));
    }),
  );
}
