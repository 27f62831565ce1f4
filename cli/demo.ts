import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { Closers } from '../actors/closers.js';
import { DEFAULT_CHOICE, type Choice } from '../config/choice-store.js';
import { parseSource } from '../config/specs.js';
import { every } from '../model/clock.js';
import { FarcamError, UsageError } from '../model/errors.js';
import { systemClock as clock } from '../model/system-clock.js';
import { peerNamed } from './build.js';
import { DemoReport } from './demo-report.js';
import { createLog } from './logger.js';
import { withSettings } from './options.js';
import { timeIsUp } from './send.js';
import { openBus, serve, stopRequested } from './serve.js';
import { StatusLine } from './status-line.js';
import { keepMemorySteady } from './steady-memory.js';
import { NO_STORAGE } from '../config/calibration-store.js';
import { NO_OFFSETS } from '../model/offsets.js';
import { timestamp } from './timestamp.js';

const DEFAULT_SECONDS = 10;
/** Beyond the playout delay, for the last bundle to arrive and its last sound to play. */
const DRAIN_MS = 80;

/** A file may lack either kind. A URL is not opened twice to find out, since some streams allow only one. */
async function choiceFor(input: string | undefined): Promise<Choice> {
  if (input === undefined) return { ...DEFAULT_CHOICE, camera: 'test', microphone: 'test' };
  const text = /^(file:|\w+:\/\/)/.test(input) ? input : `file:${resolve(input)}`;
  const spec = parseSource('camera', text);
  const { tracksOf } = await import('../media/ffmpeg/input.js');
  const tracks =
    spec.kind === 'file' ? await tracksOf({ ...spec, kind: 'file' }) : { camera: true, microphone: true };
  if (!tracks.camera && !tracks.microphone) throw new UsageError(`${input} has neither picture nor sound.`);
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
  const read = withSettings(command, ['input', 'seconds', 'out', 'mode', 'loop', 'nats', 'logLevel']);
  command.action(() =>
    Closers.around(async (closers) => {
      const { input, seconds, out, mode, loop, nats, logLevel } = read();
      const stopped = stopRequested();
      keepMemorySteady();
      const line = new StatusLine();
      const surroundings = { clock, log: createLog(logLevel, clock, (text) => line.printAbove(text)) };
      const choice = await choiceFor(input);
      const record = join(out, `demo-${timestamp()}.mkv`);
      const { startRelay } = await import('../actors/running-relay.js');
      const { startClient } = await import('../actors/running-client.js');
      const bus = await openBus(surroundings, nats, closers);

      const receiving = await startRelay(surroundings, {
        self: peerNamed('relay'),
        listen: { host: '127.0.0.1', port: 0 },
        mode,
        record,
        gadget: 'farcam',
        videoOut: { kind: 'none' },
        audioOut: { kind: 'none' },
        buffering: { bufferUs: 0, latencyUs: 0 },
        offsets: NO_OFFSETS,
        calibration: NO_STORAGE,
      });
      closers.add(() => receiving.close());
      const plan = {
        self: peerNamed('client'),
        to: receiving.address,
        choice,
        loop,
        strict: false,
        takeOver: false,
      };
      const sending = await startClient(surroundings, plan);
      closers.add(() => sending.close());
      const [{ relay, recorder }, { client }] = [receiving, sending];
      serve(surroundings, bus, relay, closers);
      serve(surroundings, bus, client, closers);

      const report = new DemoReport(relay, client, clock);
      closers.add(() => line.clear());
      closers.add(every(clock, line.intervalMs, () => line.show(report.status())));
      const limit = seconds ?? (input === undefined ? DEFAULT_SECONDS : undefined);
      await Promise.race([stopped, client.finished, timeIsUp(client, limit)]);

      await sending.close();
      await sleep((relay.status().delay_ms ?? 0) + DRAIN_MS);
      await closers.close();
      if (recorder?.failure) throw new FarcamError(`The recording is incomplete. ${recorder.failure}`);
      if (report.empty)
        throw new FarcamError('Nothing was carried: the input has no media that can be decoded.');
      console.log(report.summary(resolve(record)));
    }),
  );
}
