import { existsSync } from 'node:fs';
import { release } from 'node:os';
import { Option, type Command } from 'commander';
import { timestamp } from '../../config/files.js';
import { withoutSecrets } from '../../config/secrets.js';
import { defaultStateDir, NATS_KEYS, type Settings } from '../../config/settings/settings.js';
import type { SinkSpec } from '../../config/settings/specs.js';
import { path } from '../../config/settings/values.js';
import * as checks from '../../gadget/checks.js';
import { likelyController } from '../../gadget/usb/controllers.js';
import { checkEndpoints, endpointsNeeded, endpointsOf, miceFor } from '../../gadget/usb/endpoints.js';
import { largestFifo } from '../../gadget/usb/fifos.js';
import { Gadget } from '../../gadget/usb/gadget.js';
import { requireFifo } from '../../media/fifo.js';
import { currentArchitecture } from '../../media/linux/abi.js';
import { FarcamError, messageOf } from '../../model/errors.js';
import { printable, printableJson } from '../../model/basics/printable.js';
import type { Track } from '../../model/media.js';
import { systemClock } from '../../model/system-clock.js';
import { checkedBy, withSettings } from '../options.js';
import { checkBroker } from './network/check-broker.js';

/** A check that the settings do not call for can only warn. */
type Check = [name: string, needed: boolean, run: () => string | Promise<string>];

async function checkSource(track: Track, spec = 'auto'): Promise<string> {
  const { SystemSources } = await import('../../media/sources/system-sources.js');
  await new SystemSources(systemClock).check(track, spec);
  return `${withoutSecrets(spec)} is there`;
}

async function checkSink(track: Track, spec: SinkSpec | undefined): Promise<string> {
  if (!spec || !('location' in spec)) return spec?.kind === 'usb' ? 'the gadget' : 'none';
  if (spec.kind === 'pipe') requireFifo(spec.location);
  else if (spec.kind === 'display')
    (await import('../../gadget/display-output.js')).framebufferOf(spec.location);
  else if (track === 'camera' && !existsSync(spec.location)) {
    throw new FarcamError(
      `${spec.location} does not exist. Run "sudo modprobe v4l2loopback exclusive_caps=1".`,
    );
  } else if (track === 'microphone') {
    const { PcmDevice } = await import('../../media/linux/pcm-device.js');
    const known = await PcmDevice.exists(spec.location, 'playback');
    if (!known)
      throw new FarcamError(`ALSA has no "${spec.location}". "farcam devices" lists what there is.`);
  }
  return `${spec.location} is there`;
}

async function checkFfmpeg(): Promise<string> {
  const found = await import('node-av/lib').catch(() => undefined);
  if (found) return found.getFFmpegInfo().version;
  throw new FarcamError(
    'node-av does not load here, so nothing can be converted or recorded. Use a 64-bit system.',
  );
}

async function checkJpegEncoder(): Promise<string> {
  const { candidates, firstThatWorks } = await import('../../media/ffmpeg/video/hardware.js');
  const devices = await candidates('jpeg');
  if (devices.length === 0) {
    const { loadLibraryJpeg } = await import('../../media/ffmpeg/picture/library-jpeg.js');
    if (await loadLibraryJpeg(() => {})) return 'in software, by libjpeg-turbo';
    return 'in software, by FFmpeg. On Linux, libturbojpeg0 would take less CPU';
  }
  const working = await firstThatWorks('jpeg', devices);
  if (working) return `in hardware, ${working}`;
  throw new FarcamError(`${devices.join(' and ')} failed a trial, so JPEGs are encoded in software.`);
}

/** Warnings about what makes a gadget work less well. */
const usbAdvice = (gadget: Gadget): Check[] => [
  ['pacing', false, () => checks.checkPacing(release())],
  ['console', false, () => checks.checkConsole()],
  ['mice', false, () => checks.checkMice(gadget)],
];

/** Only servers that the settings name are contacted. Without UDP a call still works, so that only warns. */
async function networkChecks(
  settings: Pick<Settings, (typeof NATS_KEYS)[number] | 'gateway' | 'iceServer'>,
): Promise<Check[]> {
  const [{ checkGateway }, { checkNat, checkStun, checkTurn }, { survey }] = await Promise.all([
    import('./network/check-gateway.js'),
    import('./network/check-udp.js'),
    import('../../transport/stun/survey.js'),
  ]);
  const { nats, gateway, iceServer: servers = [] } = settings;
  let surveying: ReturnType<typeof survey> | undefined;
  const surveyed = () => (surveying ??= survey(servers));
  return [
    ['broker', nats !== undefined, () => checkBroker(settings)],
    ['gateway', true, () => checkGateway(gateway)],
    ['stun', false, async () => checkStun(servers, await surveyed(), gateway)],
    ['turn', servers.some(({ kind }) => kind === 'turn'), () => checkTurn(servers, gateway)],
    ['nat', false, async () => checkNat(await surveyed())],
  ];
}

async function resultOf([check, needed, run]: Check) {
  try {
    return { check, status: 'ok', detail: await run() };
  } catch (error) {
    return { check, status: needed ? 'fail' : 'warn', detail: messageOf(error) };
  }
}

export function addDoctor(program: Command): void {
  const command = program
    .command('doctor')
    .description('Check this computer and its way out, and say how to fix what is wrong.');
  const read = withSettings(command, [
    'videoOut',
    'audioOut',
    'camera',
    'mic',
    'gadget',
    'udc',
    'uac',
    'usbPacketBytes',
    'usbMouse',
    'speakerIn',
    'hidOut',
    'mode',
    'feedMode',
    ...NATS_KEYS,
    ...(['gateway', 'iceServer'] as const),
    ...(['name', 'http', 'httpCert', 'tls', 'publicUrl', 'stateDir'] as const),
  ]);
  command.option(
    '--report [FILE]',
    'also write a file for a bug report, without secrets (default: farcam-report-TIME.txt)',
    checkedBy(path),
  );
  command.addOption(
    new Option('--speed', 'instead, measure which modes this computer can hold as a relay').conflicts(
      'report',
    ),
  );
  command.option('--json', 'print JSON').action(async () => {
    const { videoOut, audioOut, camera, mic, udc, uac, ...settings } = read();
    if (command.opts().speed) {
      const stateDir = settings.stateDir ?? defaultStateDir(process.env);
      return (await import('../commands/speed.js')).checkSpeed(
        settings,
        stateDir,
        command.opts().json === true,
      );
    }
    const gadget = new Gadget(settings.gadget);
    const controller = likelyController(gadget, udc);
    const endpoints = endpointsOf(controller);
    const speaker = settings.speakerIn === 'uac';
    const mice = miceFor(settings.usbMouse, speaker, release(), endpoints);
    const functions = { speaker, hid: settings.hidOut?.kind === 'usb', mice };
    const usb = videoOut?.kind === 'usb' || audioOut?.kind === 'usb' || speaker || functions.hid;
    const list: Check[] = [
      ['platform', usb, () => `Linux on ${currentArchitecture()}`],
      ['ffmpeg', false, checkFfmpeg],
      ['jpeg-encoder', false, checkJpegEncoder],
      ['controller', usb, () => checks.checkController(gadget, udc)],
      [
        'modules',
        usb,
        () =>
          checks.checkModules([
            'libcomposite',
            'usb_f_uvc',
            `usb_f_uac${uac}`,
            ...(functions.hid ? ['usb_f_hid'] : []),
          ]),
      ],
      ['endpoints', usb, () => checkEndpoints(controller, endpointsNeeded(functions, release()), endpoints)],
      ['configfs', usb, checks.checkConfigfs],
      ['gadget', usb, () => checks.checkGadget(gadget, functions)],
      ['packets', usb, () => checks.checkPackets(gadget, settings.usbPacketBytes, largestFifo(controller))],
      ['audio-class', false, () => checks.checkAudioClass(gadget, uac)],
      ...(usb ? usbAdvice(gadget) : []),
      ['permissions', usb, checks.checkPermissions],
      ['loopback', videoOut?.kind === 'device', checks.checkLoopback],
      ['video-out', true, () => checkSink('camera', videoOut)],
      ['audio-out', true, () => checkSink('microphone', audioOut)],
      ['camera', camera !== undefined, () => checkSource('camera', camera)],
      ['microphone', mic !== undefined, () => checkSource('microphone', mic)],
    ];
    const results = [];
    for (const check of list) results.push(await resultOf(check));
    // Side by side, since each may wait some seconds for an answer.
    results.push(...(await Promise.all((await networkChecks(settings)).map(resultOf))));
    const lines = results.map(
      ({ check, status, detail }) => `${status.padEnd(5)}${check.padEnd(13)}${printable(detail)}`,
    );
    console.log(command.opts().json ? printableJson(results) : lines.join('\n'));
    if (results.some(({ status }) => status === 'fail')) process.exitCode = 1;
    const { report } = command.opts<{ report?: string | true }>();
    if (report === undefined) return;
    const file = report === true ? `farcam-report-${timestamp()}.txt` : report;
    await (await import('./bug-report.js')).writeBugReport(file, lines, settings, command.opts());
    console.error(`Wrote ${file}. It holds no key or password, but its log may hold names and addresses.`);
  });
}
