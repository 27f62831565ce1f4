import type { Command } from 'commander';
import { Closers } from '../actors/closers.js';
import { formatAddress } from '../config/address.js';
import { FarcamError } from '../model/errors.js';
import { formatMode } from '../model/media.js';
import { systemClock as clock } from '../model/system-clock.js';
import { peerNamed } from './build.js';
import { createLog } from './logger.js';
import { required, withSettings } from './options.js';
import { openBus, serve, stopRequested } from './serve.js';
import { keepMemorySteady } from './steady-memory.js';
import { CalibrationStore } from '../config/calibration-store.js';
import { defaultStateDir } from '../config/settings.js';

export function addRelay(program: Command): void {
  const command = program
    .command('relay')
    .description('Take a call and play it into a camera and a microphone.');
  const read = withSettings(command, [
    ...(['listen', 'videoOut', 'audioOut', 'mode', 'record', 'name', 'nats', 'stateDir', 'gadget'] as const),
    ...([
      'audioOffsetMs',
      'videoOffsetMs',
      'audioBufferMs',
      'audioLatencyMs',
      'blindHeal',
      'logLevel',
    ] as const),
  ]);
  command.action(() =>
    Closers.around(async (closers) => {
      const settings = read();
      const stopped = stopRequested();
      keepMemorySteady();
      const surroundings = { clock, log: createLog(settings.logLevel, clock) };
      const { startRelay } = await import('../actors/running-relay.js');
      const bus = await openBus(surroundings, settings.nats, closers);
      const running = await startRelay(surroundings, {
        ...settings,
        self: peerNamed(settings.name ?? 'relay'),
        videoOut: required('videoOut', settings.videoOut),
        audioOut: required('audioOut', settings.audioOut),
        buffering: { bufferUs: settings.audioBufferMs * 1000, latencyUs: settings.audioLatencyMs * 1000 },
        offsets: {
          audioUs: Math.round(settings.audioOffsetMs * 1000),
          videoUs: Math.round(settings.videoOffsetMs * 1000),
        },
        calibration: new CalibrationStore(
          settings.stateDir ?? defaultStateDir(process.env),
          surroundings.log,
        ),
      });
      closers.add(() => running.close());
      serve(surroundings, bus, running.relay, closers);
      surroundings.log(
        'info',
        `Listening on ${formatAddress(running.address)} for ${formatMode(settings.mode)}.`,
      );

      await stopped;
      await running.close();
      if (running.recorder?.failure)
        throw new FarcamError(`The recording is incomplete. ${running.recorder.failure}`);
    }),
  );
}
