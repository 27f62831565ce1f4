import type { Command } from 'commander';
import { firstValueFrom, scan } from 'rxjs';
import type { Client } from '../../actors/client/client.js';
import { choiceToKeep } from '../../actors/client/capture/remote-sources.js';
import type { ClientPlan } from '../../actors/client/running-client.js';
import { allLoopback, hostOfUrl, isLoopback } from '../../config/net/address.js';
import { brokerCommands, TRUST_KEYS, type TrustSettings } from '../../config/net/broker-trust.js';
import { ChoiceStore, DEFAULT_CHOICE } from '../../config/stores/choice-store.js';
import { loadSettings } from '../../config/settings/load-settings.js';
import { ALL_ON, MuteStore, type TurnedOff } from '../../config/stores/mute-store.js';
import { RUNTIME_KEYS, type Settings } from '../../config/settings/settings.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import type { NatsBus } from '../../transport/nats/nats-bus.js';
import { peerNamed } from '../build.js';
import { callDialerFor, gatewayDialerFor, seatDialerFor } from '../dialers.js';
import { onRun, required, withSettings } from '../options.js';
import { Runtime } from '../runtime.js';
import { elapsed } from '../stop.js';

export const CLIENT_KEYS = [
  ...(['to', 'credential', 'camera', 'mic', 'quality', 'gain', 'codec', 'lowLatency'] as const),
  ...(['transport', 'iceServer', 'remoteSources', 'natsCommands'] as const),
  ...(['seconds', 'strict', 'takeOver', 'loop', 'cameraOnDemand', 'keepMute', 'speaker'] as const),
];

/**
 * Resolves `seconds` after the call has begun, and rejects if nothing came of it. A relay that is not
 * there gets that long too.
 */
export async function timeIsUp({ uplink, capture }: Client, seconds: number | undefined): Promise<void> {
  if (!uplink || !capture) return elapsed(seconds);
  const ready = firstValueFrom(uplink.ready$).then(() => true);
  if (await Promise.race([ready, elapsed(seconds && Math.max(seconds, 2))])) await elapsed(seconds);
  const { connections, lastFailure } = uplink.actor.getSnapshot().context;
  if (connections === 0) throw new FarcamError(`The call never began. ${lastFailure}`);
  if (!uplink.delivered && (capture.isOn('camera') || capture.isOn('microphone'))) {
    throw new FarcamError(`Nothing was sent. ${capture.actor.getSnapshot().context.reason}`);
  }
}

/** The speaker's buffer. It is smaller than the relay's, since it adds to the delay of a conversation. */
const SPEAKER_BUFFERING = { bufferUs: 120_000, latencyUs: 30_000 };

function isLocal(to: Settings['to']): boolean {
  if ('nats' in to) return allLoopback(to.nats);
  return isLoopback('host' in to ? to.host : hostOfUrl(to.gateway));
}

async function playbackFor(
  settings: Pick<Settings, 'speaker' | 'to' | 'credential' | 'codec' | 'transport'>,
) {
  const { speaker, codec, transport, ...relay } = settings;
  if (!speaker || !('location' in speaker)) return undefined;
  const output =
    speaker.kind === 'pipe'
      ? new (await import('../../gadget/pipe-output.js')).PipeOutput(speaker.location)
      : new (await import('../../gadget/alsa-output.js')).AlsaOutput(speaker.location, SPEAKER_BUFFERING);
  const { DECODABLE, loadSoundDecoders } = await import('../../media/system-codecs.js');
  // The host's sound comes uncompressed with --codec mjpeg, and on loopback, where bandwidth is free.
  const plain = codec === 'mjpeg' || (codec === 'auto' && transport !== 'udp' && isLocal(relay.to));
  const decoders = plain || !DECODABLE.includes('opus') ? undefined : loadSoundDecoders;
  return { output, decoders, dial: await seatDialerFor(relay) };
}

/** On loopback nothing is lost, so there `auto` has no use for UDP. Nor can UDP carry MJPEG. */
async function udpFor(
  { surroundings }: Runtime,
  settings: Pick<Settings, 'to' | 'credential' | 'transport' | 'codec' | 'iceServer'>,
) {
  const { to, transport, codec, iceServer = [] } = settings;
  if (transport === 'udp' && codec === 'mjpeg')
    throw new UsageError(
      'UDP carries only compressed media, so "transport udp" cannot go with "codec mjpeg".',
    );
  const local = isLocal(to);
  if (transport === 'tcp' || codec === 'mjpeg' || (transport === 'auto' && local)) return undefined;
  const { udpDialer } = await import('../../transport/webrtc/udp-dialer.js');
  const host = 'host' in to ? to.host : local ? '127.0.0.1' : undefined;
  const gateway = 'gateway' in to ? await gatewayDialerFor(to, settings) : undefined;
  return udpDialer(surroundings, { host, iceServers: () => [...iceServer, ...(gateway?.iceServers ?? [])] });
}

/** A mute outlives a crash or a failure, and without `keep` ends with a clean exit. `heard` is what other stages recall. */
function keepMuting({ stateDir, log, closers }: Runtime, name: string, keep: boolean, heard = ALL_ON) {
  const store = new MuteStore(stateDir, name, log);
  const saved = store.restore();
  const resume = {
    muted: saved.muted || heard.muted,
    camera_paused: saved.camera_paused || heard.camera_paused,
  };
  if (heard.muted || heard.camera_paused) void store.save(resume);
  closers.add(() => keep || closers.failed || store.save(ALL_ON));
  return { resume, remember: (off: TurnedOff) => store.save(off) };
}

/** A `choice` in `overrides` is neither restored nor saved. */
export async function runClient(
  runtime: Runtime,
  settings: Pick<Settings, (typeof CLIENT_KEYS)[number]> & TrustSettings,
  nats: NatsBus | undefined,
  overrides: Partial<ClientPlan> = {},
): Promise<Client> {
  const runs = (stage: string): boolean => overrides.only?.includes(stage) ?? true;
  if (overrides.only?.includes('playback')) required('speaker', settings.speaker);
  const self = overrides.self ?? peerNamed(runtime.settings.name ?? 'client');
  await runtime.claim(nats, { name: self.name, role: 'client', only: overrides.only });
  const store =
    runs('capture') && !overrides.choice ? new ChoiceStore(runtime.stateDir, runtime.log) : undefined;
  runtime.closers.add(() => store?.settled());
  const muting = store && keepMuting(runtime, self.name, settings.keepMute, overrides.resume);
  const { startClient } = await import('../../actors/client/running-client.js');
  const first = store?.restore({ ...settings, microphone: settings.mic }) ?? DEFAULT_CHOICE;
  const running = await startClient(runtime.surroundings, {
    ...settings,
    self,
    playback: runs('playback') ? await playbackFor(settings) : undefined,
    dial: runs('uplink') ? await callDialerFor(runtime, settings, self.name) : undefined,
    udp: runs('uplink') ? await udpFor(runtime, settings) : undefined,
    choice: first,
    ...overrides,
    ...muting,
  });
  runtime.closers.add(() => running.close());
  if (store)
    running.client.capture?.choice$.pipe(scan(choiceToKeep, first)).subscribe((choice) => store.save(choice));
  runtime.serve(running.client, nats, brokerCommands(settings));
  return running.client;
}

export function addSend(program: Command): void {
  const command = program.command('send').description('Send a camera and a microphone to a relay.');
  const read = withSettings(command, [...CLIENT_KEYS, ...RUNTIME_KEYS]);
  onRun(command, async (closers) => {
    // A settings file that has joined a gateway names that gateway's broker for a client too.
    const settings = { ...read(), ...loadSettings(TRUST_KEYS, command.opts(), process.env) };
    const runtime = new Runtime(settings, closers);
    // The broker of a `--to` only carries the call. It takes `--nats` to be commanded.
    const nats =
      settings.nats === undefined ? undefined : await runtime.bus(settings.nats, settings.name ?? 'client');
    await runtime.inspect(nats);
    const client = await runClient(runtime, settings, nats);
    await Promise.race([runtime.stopped, client.finished, timeIsUp(client, settings.seconds)]);
  });
}
