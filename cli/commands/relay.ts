import { chmod } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
import type { Command } from 'commander';
import type { RelayPlan, RunningRelay } from '../../actors/relay/running-relay.js';
import { allLoopback, hostOfUrl, isLoopback, isWildcard, type Address } from '../../config/net/address.js';
import { brokerCalls, brokerCommands, isJoined, TRUST_KEYS } from '../../config/net/broker-trust.js';
import { ArrangementStore } from '../../config/stores/arrangement-store.js';
import { CalibrationStore } from '../../config/stores/calibration-store.js';
import { PRIVATE_FOLDER } from '../../config/files.js';
import { reachableAt } from '../../config/net/own-addresses.js';
import { HostKeyboardStore } from '../../config/stores/host-keyboard-store.js';
import { PairingStore } from '../../config/stores/pairing-store.js';
import { RUNTIME_KEYS, type Settings } from '../../config/settings/settings.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import { formatMode } from '../../model/media.js';
import type { NatsBus } from '../../transport/nats/nats-bus.js';
import { peerNamed } from '../build.js';
import { onRun, required, withSettings } from '../options.js';
import { Runtime } from '../runtime.js';

export const RELAY_KEYS = [
  ...([
    'listen',
    'udpPort',
    'iceServer',
    'videoOut',
    'audioOut',
    'mode',
    'slate',
    'gadget',
    'record',
    'recordDir',
    'maxPendingSidecars',
  ] as const),
  ...(['audioOffsetMs', 'videoOffsetMs', 'audioBufferMs', 'audioLatencyMs', 'blindHeal'] as const),
  ...(['speakerIn', 'feed1', 'feed2', 'feedMode', 'powerUnit', 'hidOut', 'pasteRate'] as const),
  ...TRUST_KEYS,
];

/** Undefined if the relay takes calls from anybody whom the broker lets in. */
function whyNoCalls(natsCalls: Settings['natsCalls'], { broker }: NatsBus): string | undefined {
  if (natsCalls === 'off') return 'The relay runs with "--nats-calls off". Call its own address instead.';
  if (natsCalls === 'paired')
    return (
      'The relay takes only paired callers ("--nats-calls paired"). Call its own address or its gateway with ' +
      '--credential, or start it with "--nats-calls any" to admit everyone whom the broker does.'
    );
  if (!broker.confidential) return 'The relay reaches the broker without TLS. Write tls:// in its --nats.';
  return undefined;
}

/** The one address at which callers reach this relay, so that UDP is no more exposed than they are. Undefined for all. */
function udpAddress(
  ports: (Address | undefined)[],
  { brokers, publicUrl }: Record<'brokers' | 'publicUrl', string | undefined>,
): string | undefined {
  const hosts = new Set(
    ports.flatMap((port) => (port ? [port.host === 'localhost' ? '127.0.0.1' : port.host] : [])),
  );
  const outer = [...hosts].filter((host) => !isLoopback(host));
  if (brokers !== undefined && !allLoopback(brokers)) return undefined;
  if (publicUrl !== undefined && !isLoopback(hostOfUrl(publicUrl))) return undefined;
  if (outer.length === 0) return [...hosts][0] ?? '127.0.0.1';
  const [host = ''] = outer;
  return outer.length === 1 && isIP(host) && !isWildcard(host) ? host : undefined;
}

export async function runRelay(
  runtime: Runtime,
  settings: Pick<Settings, (typeof RELAY_KEYS)[number]>,
  nats: NatsBus | undefined,
  overrides: Partial<RelayPlan> = {},
): Promise<RunningRelay> {
  const { log, stateDir, closers } = runtime;
  const { only, listen } = { listen: settings.listen, ...overrides };
  if (only?.includes('uvc-sink') ?? true) required('videoOut', settings.videoOut);
  if (only?.includes('uac-sink') ?? true) required('audioOut', settings.audioOut);
  if (only?.includes('speaker')) required('speakerIn', settings.speakerIn);
  if (only?.includes('feeds')) required('feed1', settings.feed1 ?? settings.feed2);
  if (only?.includes('hid')) required('hidOut', settings.hidOut);
  if (only?.includes('hid') && !only.includes('epoch-clock'))
    throw new UsageError('Keystrokes never cross the broker, so run hid in one process with epoch-clock.');
  const name = runtime.settings.name ?? 'relay';
  await runtime.claim(nats, { name, role: 'relay', only, joined: isJoined(settings) });
  const natsCalls = brokerCalls(settings, runtime.needsPairing(listen));
  const noCalls = nats && whyNoCalls(natsCalls, nats);
  const tunnels =
    nats && natsCalls !== 'off' ? { broker: nats.broker, store: new PairingStore(stateDir) } : undefined;
  const throughBroker = natsCalls !== 'off' && (isJoined(settings) || nats?.broker.confidential);
  // The relay's own folder is closed to others, whatever has made it.
  const ownRecordings = join(stateDir, 'recordings');
  await chmod(ownRecordings, PRIVATE_FOLDER).catch(() => {});
  const { startRelay } = await import('../../actors/relay/running-relay.js');
  const { DirectProbe } = await import('../../actors/probes/direct-probe.js');
  const running = await startRelay(runtime.surroundings, {
    ...settings,
    Probe: DirectProbe,
    self: peerNamed(name),
    callers: {
      store: new PairingStore(stateDir),
      required: runtime.pairingFor(settings.listen) !== undefined,
    },
    broker: noCalls ? undefined : nats?.broker,
    tunnels,
    udp: {
      bindAddress: udpAddress([listen, runtime.settings.http], {
        brokers: throughBroker ? runtime.settings.nats : undefined,
        publicUrl: runtime.settings.publicUrl,
      }),
      port: settings.udpPort,
      iceServers: settings.iceServer ?? [],
    },
    buffering: { bufferUs: settings.audioBufferMs * 1000, latencyUs: settings.audioLatencyMs * 1000 },
    offsets: {
      audioUs: Math.round(settings.audioOffsetMs * 1000),
      videoUs: Math.round(settings.videoOffsetMs * 1000),
    },
    stateDir,
    hostKeyboard: new HostKeyboardStore(stateDir, log),
    arrangements: new ArrangementStore(stateDir, name, log),
    calibration: new CalibrationStore(stateDir, log),
    recordings: {
      folder: settings.recordDir ?? ownRecordings,
      maxPendingSidecars: settings.maxPendingSidecars,
    },
    ...overrides,
  });
  closers.add(async () => {
    await running.close();
    const failure = settings.record !== undefined && running.recordings?.failure;
    if (failure) throw new FarcamError(`The recording is incomplete. ${failure}`);
  });
  runtime.serve(running.relay, nats, brokerCommands(settings));
  if (noCalls && running.relay.localStages.includes('epoch-clock')) {
    const { refuseCalls } = await import('../../transport/nats/refuse-calls.js');
    const refusing = refuseCalls(nats.broker, name, noCalls, log);
    closers.add(() => refusing.unsubscribe());
  }
  if (runtime.settings.http && running.relay.localStages.includes('epoch-clock')) {
    const server = await runtime.web();
    (await import('../../web/server/routes/call-routes.js')).serveCallPage(
      server,
      running.relay,
      settings.iceServer ?? [],
    );
    (await import('../../web/server/whip/routes.js')).serveWhip(server, running.relay);
    log(
      'info',
      `Browsers join at ${server.url}/send${server.secure ? ', through "farcam pair --browser"' : ''}`,
    );
  }
  if (running.address) {
    const [first, ...others] = reachableAt(running.address);
    const also = others.length > 0 ? ` Also on ${others.join(', ')}.` : '';
    log('info', `Listening on ${first} for ${formatMode(settings.mode)}.${also}`);
  }
  return running;
}

export function addRelay(program: Command): void {
  const command = program
    .command('relay')
    .description('Take a call and play it into a camera and a microphone.');
  const read = withSettings(command, [...RELAY_KEYS, ...RUNTIME_KEYS]);
  onRun(command, async (closers) => {
    const settings = read();
    const runtime = new Runtime(settings, closers);
    const nats =
      settings.nats === undefined ? undefined : await runtime.bus(settings.nats, settings.name ?? 'relay');
    await runtime.inspect(nats);
    await runRelay(runtime, settings, nats);
    await runtime.stopped;
  });
}
