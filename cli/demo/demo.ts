import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { NO_STORAGE } from '../../config/stores/calibration-store.js';
import { DEFAULT_CHOICE, type Choice } from '../../config/stores/choice-store.js';
import { timestamp } from '../../config/files.js';
import { defaultsOf } from '../../config/settings/load-settings.js';
import { withoutSecrets } from '../../config/secrets.js';
import { RUNTIME_KEYS } from '../../config/settings/settings.js';
import { parseSource, TEST_DESKTOP, TEST_ROBOT } from '../../config/settings/specs.js';
import { isStill } from '../../media/picture/still-formats.js';
import { every } from '../../model/clock.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import type { WebServer } from '../../web/server/http/web-server.js';
import { DemoReport } from './report.js';
import { IDLE_MINUTES, leftIdle, temporaryPairings, BrowserCaller, inviteLink } from './browser-caller.js';
import { onRun, withSettings } from '../options.js';
import { RELAY_KEYS, runRelay } from '../commands/relay.js';
import { Runtime } from '../runtime.js';
import { CLIENT_KEYS, runClient, timeIsUp } from '../commands/send.js';
import { StatusLine } from '../print/status-line.js';

const DEFAULT_SECONDS = 10;
/** Time on top of the playout delay, for the last bundle to arrive and its last sound to play. */
const DRAIN_MS = 80;
const STAND_IN_HOST = {
  feed1: TEST_DESKTOP,
  feedMode: { width: 1920, height: 1080, fps: 30 },
  speakerIn: TEST_DESKTOP,
  hidOut: { kind: 'desktop' },
} as const;
const NOTHING_CARRIED =
  'Nothing was carried: the input has no media that can be decoded, or this computer is too busy.';

/** It is printed and not logged, since the log hides a link's secret. */
async function welcome(server: WebServer, stays: boolean): Promise<string> {
  const call = server.secure
    ? 'the link that "farcam pair --browser --allow-input" prints'
    : await inviteLink(server);
  // The browser may be another user's, as after sudo, or on a system that does not say whose it is.
  const signIn = server.secure ? '' : `#token=${await server.security.store.token()}`;
  const longer = process.env.npm_lifecycle_event === 'start' ? 'npm start --' : 'farcam demo';
  return [
    '',
    `  Watch this call:   ${server.url}/${signIn}`,
    `  Join it yourself:  ${call}`,
    '',
    '  The call page shows a stand-in host, which you can hear and type on.',
    ...(stays ? [`  Open it now, and the demo waits for you. For more time: ${longer} --seconds 300`] : []),
    '',
  ].join('\n');
}

/** A file may lack either kind. A URL is not opened twice to find out, since some streams allow only one. */
async function choiceFor(input: string | undefined): Promise<Choice> {
  if (input === undefined) return { ...DEFAULT_CHOICE, camera: TEST_ROBOT, microphone: 'test' };
  const text = /^(file:|\w+:\/\/)/.test(input) ? input : `file:${resolve(input)}`;
  const spec = parseSource('camera', text);
  const { tracksOf } = await import('../../media/ffmpeg/input/input.js');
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
  onRun(command, async (closers) => {
    const settings = read();
    const { input, seconds, out } = settings;
    const line = new StatusLine();
    const anyPort = { host: '127.0.0.1', port: 0 };
    const http = settings.http ?? anyPort;
    const runtime = new Runtime({ ...settings, name: undefined, tls: false, http }, closers, (text) =>
      line.printAbove(text),
    );
    if (command.opts().tls)
      throw new UsageError('The demo stays on loopback and needs no certificates. Leave out --tls.');
    const choice = await choiceFor(input);
    const record = join(out, `demo-${timestamp()}.mkv`);
    const bus = async (name: string) =>
      settings.nats === undefined ? undefined : runtime.bus(settings.nats, name);
    // With TLS, the certificate and the pairings are the usual ones.
    const secure = runtime.pairingFor(http) !== undefined || settings.httpCert !== undefined;
    const server = await runtime.web(secure ? undefined : await temporaryPairings(closers));
    const browser = new BrowserCaller(server);
    await runtime.inspect(undefined);

    // The demo takes none of the settings of a real relay or client, and stores nothing.
    const plain = { ...defaultsOf([...RELAY_KEYS, ...CLIENT_KEYS]), ...settings };
    const nowhere = {
      listen: anyPort,
      videoOut: { kind: 'none' },
      audioOut: { kind: 'none' },
      record,
    } as const;
    const { relay, address, recordings } = await runRelay(
      runtime,
      { ...plain, ...nowhere, ...STAND_IN_HOST },
      await bus('relay'),
      {
        calibration: NO_STORAGE,
        callers: { store: undefined, required: false },
        tunnels: undefined,
      },
    );
    const client = await runClient(runtime, { ...plain, to: address! }, await bus('client'), { choice });

    const report = new DemoReport(relay, client, runtime.clock);
    closers.add(() => line.clear());
    const stopStatus = every(runtime.clock, line.intervalMs, () => line.show(report.status()));
    closers.add(stopStatus);
    line.printAbove(await welcome(server, seconds === undefined));
    const spec = parseSource('camera', choice.camera);
    const endless = input === undefined || (spec.kind === 'file' && (await isStill(spec.location)));
    const over = Promise.race([runtime.stopped, timeIsUp(client, seconds)]);
    const usualEnd = timeIsUp(client, seconds === undefined && endless ? DEFAULT_SECONDS : undefined);
    const stopped = await Promise.race([over.then(() => true), usualEnd, client.finished, browser.joins]);

    await client.close();
    await sleep((relay.status().delay_ms ?? 0) + DRAIN_MS);
    const summary = () => report.summary(recordings?.failure ?? resolve(record));
    if (stopped || !browser.came) {
      await closers.close();
      if (report.empty) throw new FarcamError(NOTHING_CARRIED);
      return console.log(summary());
    }

    stopStatus();
    line.clear();
    // The recording stops before the browser is let in, so that its camera is not recorded.
    if (recordings?.current) await recordings.handlers['record-stop']({}, 'inspector');
    if (!report.empty) console.log(summary());
    line.printAbove(
      `\nThe relay is yours now. Ctrl-C ends the demo, and so do ${IDLE_MINUTES} minutes without a call.`,
    );
    browser.admit();
    await Promise.race([over.catch(() => runtime.stopped), leftIdle(relay, runtime.clock, closers)]);
  });
}
