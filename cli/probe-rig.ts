// The flags that `farcam probe` and `farcam calibrate` share, and the rig that they describe.
import { join } from 'node:path';
import type { Command } from 'commander';
import type { Ask, HostRecorder, Player, Rig } from '../actors/probes/rig.js';
import type { Closers } from '../actors/runtime/closers.js';
import { ChoiceStore } from '../config/stores/choice-store.js';
import { timestamp } from '../config/files.js';
import { defaultsOf } from '../config/settings/load-settings.js';
import { parseMode } from '../config/settings/mode.js';
import { RUNTIME_KEYS } from '../config/settings/settings.js';
import { between, codeList, path, source } from '../config/settings/values.js';
import { pause } from '../model/clock.js';
import { FarcamError, UsageError } from '../model/errors.js';
import type { Surroundings } from '../model/ports.js';
import { checkSchedule, DEFAULT_SCHEDULE, MAX_PROBE_SECONDS } from '../model/measuring/stimulus.js';
import { systemClock as clock } from '../model/system-clock.js';
import type { ProbeKind } from '../model/measuring/timeline.js';
import { peerNamed } from './build.js';
import { callDialerFor } from './dialers.js';
import { connectOnce } from './connect.js';
import { checkedBy, withSettings } from './options.js';
import { Runtime } from './runtime.js';
import { CLIENT_KEYS, runClient } from './commands/send.js';
import { abortOnStop } from './stop.js';

interface Flags {
  hostCamera?: string;
  hostMic?: string;
  duration: number;
  warmup: number;
  periodMs: number;
  widthMs: number;
  codes?: number[];
  maxAgeMs: number;
  reportDir?: string;
}

const KEYS = [...RUNTIME_KEYS, 'to', 'credential', 'camera', 'mic', 'mode', 'takeOver', 'out'] as const;

export function withRig(command: Command) {
  const read = withSettings(command, KEYS);
  const seconds = checkedBy(between(0.1, MAX_PROBE_SECONDS));
  const milliseconds = checkedBy(between(1, 10_000));
  command
    .option(
      '--host-camera <SOURCE>',
      "the host's camera, on this computer (default: use the recorder page)",
      checkedBy(source('camera')),
    )
    .option('--host-mic <SOURCE>', "the host's microphone, on this computer", checkedBy(source('microphone')))
    .option(
      '--duration <S>',
      'the length of the stimulus, with its warm-up',
      seconds,
      DEFAULT_SCHEDULE.seconds,
    )
    .option('--warmup <S>', 'the time before the first event', seconds, DEFAULT_SCHEDULE.warmupSeconds)
    .option('--period-ms <MS>', 'from one event to the next', milliseconds, DEFAULT_SCHEDULE.periodMs)
    .option('--width-ms <MS>', 'the length of an event', milliseconds, DEFAULT_SCHEDULE.widthMs)
    .option('--codes <LIST>', 'the codes to play in turn (default: 1 to 16)', checkedBy(codeList))
    .option('--max-age-ms <MS>', 'the limit of freshness', milliseconds, 350)
    .option(
      '--report-dir <DIR>',
      'where to put recordings and reports (default: a new folder in --out)',
      checkedBy(path),
    )
    .option('--json', 'print the result as JSON');

  /** Checks everything that can be checked before anything plays. */
  return async (kind: ProbeKind, needsBroker: boolean, closers: Closers) => {
    const settings = read();
    const flags = command.opts<Flags>();
    const {
      hostCamera: camera,
      hostMic: microphone,
      periodMs,
      widthMs,
      codes = DEFAULT_SCHEDULE.codes,
    } = flags;
    const schedule = checkSchedule({
      seconds: flags.duration,
      warmupSeconds: flags.warmup,
      periodMs,
      widthMs,
      codes,
    });
    if (!camera !== !microphone) throw new UsageError('Give both --host-camera and --host-mic, or neither.');
    const runtime = new Runtime(settings, closers);
    const { surroundings } = runtime;
    const over = new AbortController();
    const signal = AbortSignal.any([over.signal, abortOnStop(new FarcamError('The probe was cancelled.'))]);
    closers.add(() => over.abort());

    const ask = needsBroker || settings.nats ? await connect(settings, closers) : undefined;
    const status = await ask?.<{ client: string | null; video_mode: string }>('status');
    if (status?.client && !settings.takeOver) {
      throw new FarcamError(`The relay is in a call with ${status.client}. Add --take-over to end it.`);
    }
    const mode = status ? parseMode(status.video_mode) : settings.mode;
    const recorder =
      camera && microphone
        ? await localRecorder(surroundings, { camera, microphone }, closers)
        : (await import('../web/server/routes/probe-pages.js')).pageRecorder(
            surroundings,
            await runtime.web(),
          );
    const player =
      kind === 'direct' && ask
        ? (await import('../actors/probes/players.js')).directPlayer(clock, ask, settings.takeOver)
        : await callingPlayer(kind, runtime, settings, signal);
    const rig: Rig = { ...surroundings, player, recorder, ask, schedule, signal, maxAgeMs: flags.maxAgeMs };
    return { rig, mode, folder: flags.reportDir ?? join(settings.out, `${command.name()}-${timestamp()}`) };
  };
}

type Settings = ReturnType<ReturnType<typeof withSettings<(typeof KEYS)[number]>>>;

async function connect(settings: Settings, closers: Closers): Promise<Ask> {
  const bus = await connectOnce(settings);
  closers.add(() => bus.close());
  return async <T>(command: string, body = {}) => {
    const reply = await bus.request(settings.name ?? 'relay', command, body);
    if (!reply.ok) throw new FarcamError(reply.error);
    return reply as T;
  };
}

export async function localRecorder(
  surroundings: Surroundings,
  specs: { camera: string; microphone: string },
  closers: Closers,
  failed?: () => void,
): Promise<HostRecorder> {
  const sources = new (await import('../media/sources/system-sources.js')).SystemSources(clock);
  closers.add(() => sources.close());
  await sources.check('camera', specs.camera);
  await sources.check('microphone', specs.microphone);
  const { deviceRecorder } = await import('../actors/probes/device-recorder.js');
  return deviceRecorder(surroundings, sources, specs, failed);
}

async function callingPlayer(
  kind: ProbeKind,
  runtime: Runtime,
  settings: Settings,
  signal: AbortSignal,
): Promise<Player> {
  const { surroundings } = runtime;
  const self = peerNamed('probe');
  if (kind === 'uplink') {
    const dial = await callDialerFor(runtime, settings, self.name);
    return (await import('../actors/probes/players.js')).uplinkPlayer(surroundings, {
      self,
      takeOver: settings.takeOver,
      dial,
    });
  }
  // The real client, with the devices that a call would use. One that does not open ends the run.
  const choice = new ChoiceStore(runtime.stateDir, runtime.log).restore({
    camera: settings.camera,
    microphone: settings.mic,
  });
  const client = await runClient(
    runtime,
    { ...defaultsOf(CLIENT_KEYS), ...settings, strict: true },
    undefined,
    { self, choice },
  );
  const { mirroredPlayer } = await import('../web/server/routes/probe-pages.js');
  const page = mirroredPlayer(
    surroundings,
    await runtime.web(),
    () => client.uplink?.relay?.mode ?? settings.mode,
  );
  const opened = page.opened(signal).then(async () => {
    while (!client.capture?.nameOf('microphone')) await pause(clock, 100, signal);
  });
  await Promise.race([opened, client.finished]);
  return page.player;
}
