import type { Command } from 'commander';
import type { CaptureStage } from '../../actors/client/capture/capture-stage.js';
import type { Service } from '../../actors/runtime/assembly.js';
import { brokerCommands, type TrustSettings } from '../../config/net/broker-trust.js';
import { clockId } from '../../config/clock-id.js';
import { DEFAULT_ORIGIN, resolveSettings } from '../../config/settings/load-settings.js';
import { SERVICE } from '../../config/service.js';
import { defaultSettingsFile, RUNTIME_KEYS, type Settings } from '../../config/settings/settings.js';
import { suggest } from '../../config/settings/suggest.js';
import { UsageError } from '../../model/errors.js';
import { STAGES, type Role } from '../../model/stages.js';
import { DEFAULT_BROKER } from '../connect.js';
import { onRun, withSettings } from '../options.js';
import { RELAY_KEYS, runRelay } from './relay.js';
import { Runtime } from '../runtime.js';
import { CLIENT_KEYS, runClient, timeIsUp } from './send.js';

const ALL: readonly string[] = [...STAGES.client, ...STAGES.relay];

/** Only one process can have the port that a shared file names: the relay's if the file describes a relay. */
function ownsSharedHttp(
  stages: string[],
  { videoOut, audioOut }: Pick<Settings, 'videoOut' | 'audioOut'>,
): boolean {
  return stages.includes('epoch-clock') || (stages.includes('uplink') && !videoOut && !audioOut);
}

/** Refuses to run stages apart over an untrusted broker, whose operator could read and replace their media. */
function refuseUntrustedBroker(settings: TrustSettings): void {
  const kinds = brokerCommands(settings);
  if (kinds.includes('watch') && kinds.includes('play')) return;
  throw new UsageError(
    'Stages send their media through the broker, and this one may not watch and play. ' +
      'Run "farcam relay" or "farcam send" instead, or trust the broker with "--nats-commands all".',
  );
}

export function addStage(program: Command): void {
  const command = program
    .command('stage')
    .description('Run some of the stages, joined to the others through NATS.')
    .argument('<STAGE...>', ALL.join(', '));
  const read = withSettings(command, [...CLIENT_KEYS, ...RELAY_KEYS, ...RUNTIME_KEYS]);
  onRun(command, async (closers, stages: string[]) => {
    const unknown = stages.find((stage) => !ALL.includes(stage));
    if (unknown)
      throw new UsageError(
        `There is no stage "${unknown}".${suggest(unknown, ALL)} The stages are ${ALL.join(', ')}.`,
      );
    const settings = read();
    // The hid stage runs in the epoch clock's process, since keystrokes never cross the broker.
    if (stages.includes('epoch-clock') && settings.hidOut && settings.hidOut.kind !== 'none')
      stages.push('hid');
    const given = (key: 'to' | 'listen') =>
      resolveSettings([key], command.opts(), process.env)[0]?.origin !== DEFAULT_ORIGIN;
    const [http] = resolveSettings(['http'], command.opts(), process.env);
    // Only the service's and the default settings file count as shared. Any other keeps its --http.
    const shared = [SERVICE.settings, defaultSettingsFile(process.env)].includes(http?.file ?? '');
    const yields = shared && !ownsSharedHttp(stages, settings);
    const runtime = new Runtime(yields ? { ...settings, http: undefined } : settings, closers);
    if (yields)
      runtime.log(
        'info',
        'Another stage serves the "http" of the settings file. --http gives this one its own.',
      );
    const url = settings.nats ?? DEFAULT_BROKER;
    const { askSiblings, bridge } = await import('../../actors/runtime/bridge.js');
    const nameOf = (role: Role) => settings.name ?? role;
    const mine = (role: Role) => STAGES[role].filter((stage) => stages.includes(stage));
    const roles = (['relay', 'client'] as const).filter((role) => mine(role).length > 0);
    refuseUntrustedBroker(settings);
    const ends = [runtime.stopped];

    for (const role of roles) {
      const name = nameOf(role);
      const only = mine(role);
      const nats = await runtime.bus(url, name);
      if (!nats.broker.confidential)
        throw new UsageError('Beyond loopback, media over NATS needs TLS. Write tls:// in --nats.');
      if (await Promise.race([nats.broker.connected(), runtime.stopped.then(() => true)])) return;
      const site = { broker: nats.broker, clockId: clockId() };
      const heard = await askSiblings(site, name, role, only);
      if (role === roles[0]) await runtime.inspect(nats, [...new Set([nameOf('relay'), nameOf('client')])]);
      let service: Service;
      if (role === 'relay') {
        service = (
          await runRelay(runtime, settings, nats, {
            only,
            listen: given('listen') ? settings.listen : undefined,
          })
        ).relay;
      } else {
        const to = given('to') ? settings.to : { nats: url, relay: nameOf('relay') };
        const client = (service = await runClient(runtime, { ...settings, to }, nats, {
          only,
          // A restarted capture stage stays muted, and a restarted uplink replaces its old stream at once.
          resume: (heard.capture as ReturnType<CaptureStage['facts']> | undefined)?.controls,
          clientId: `${name} ${site.clockId}`,
          attemptsBefore: Math.floor(runtime.clock.nowUs() / 100_000),
        }));
        ends.push(client.finished, timeIsUp(client, settings.seconds));
      }
      const bridged = bridge(runtime, site, service);
      closers.add(() => bridged.unsubscribe());
      runtime.log('info', `Running ${only.join(', ')} of "${name}".`);
    }
    await Promise.race(ends);
  });
}
