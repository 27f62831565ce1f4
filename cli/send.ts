import type { Command } from 'commander';
import { firstValueFrom } from 'rxjs';
import type { Client } from '../actors/client.js';
import { Closers } from '../actors/closers.js';
import { ChoiceStore } from '../config/choice-store.js';
import { defaultStateDir } from '../config/settings.js';
import { FarcamError } from '../model/errors.js';
import { systemClock as clock } from '../model/system-clock.js';
import { peerNamed } from './build.js';
import { createLog } from './logger.js';
import { withSettings } from './options.js';
import { elapsed, openBus, serve, stopRequested } from './serve.js';
import { keepMemorySteady } from './steady-memory.js';

/**
 * Resolves `seconds` after the call has begun, and rejects if nothing came of it. A relay that is not
 * there gets that long too.
 */
export async function timeIsUp(client: Client, seconds: number | undefined): Promise<void> {
  const ready = firstValueFrom(client.uplink.ready$).then(() => true);
  if (await Promise.race([ready, elapsed(seconds && Math.max(seconds, 2))])) await elapsed(seconds);
  const { connections, lastFailure } = client.uplink.actor.getSnapshot().context;
  if (connections === 0) throw new FarcamError(`The call never began. ${lastFailure}`);
  const { capture } = client;
  if (client.uplink.acknowledged === 0 && (capture.isOn('camera') || capture.isOn('microphone'))) {
    throw new FarcamError(`Nothing was sent. ${capture.actor.getSnapshot().context.reason}`);
  }
}

export function addSend(program: Command): void {
  const command = program.command('send').description('Send a camera and a microphone to a relay.');
  const read = withSettings(command, [
    ...([
      'to',
      'camera',
      'mic',
      'quality',
      'gain',
      'codec',
      'seconds',
      'strict',
      'takeOver',
      'loop',
    ] as const),
    ...(['cameraOnDemand', 'name', 'nats', 'stateDir', 'logLevel'] as const),
  ]);
  command.action(() =>
    Closers.around(async (closers) => {
      const settings = read();
      const stopped = stopRequested();
      keepMemorySteady();
      const surroundings = { clock, log: createLog(settings.logLevel, clock) };
      const store = new ChoiceStore(settings.stateDir ?? defaultStateDir(process.env), surroundings.log);
      closers.add(() => store.settled());
      const { startClient } = await import('../actors/running-client.js');
      const bus = await openBus(surroundings, settings.nats, closers);
      const running = await startClient(surroundings, {
        ...settings,
        self: peerNamed(settings.name ?? 'client'),
        choice: store.restore({ ...settings, microphone: settings.mic }),
      });
      closers.add(() => running.close());
      const { client } = running;
      client.capture.choice$.subscribe((choice) => store.save(choice));
      serve(surroundings, bus, client, closers);
      await Promise.race([stopped, client.finished, timeIsUp(client, settings.seconds)]);
    }),
  );
}
