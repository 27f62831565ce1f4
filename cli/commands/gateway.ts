import type { Command } from 'commander';
import { formatAddress, hostOfUrl, isLoopback } from '../../config/net/address.js';
import { NATS_KEYS, type Settings } from '../../config/settings/settings.js';
import { readTextFile } from '../../config/text-file.js';
import { TrustedProxies } from '../../config/net/trusted-proxies.js';
import { UsageError } from '../../model/errors.js';
import { systemClock } from '../../model/system-clock.js';
import type { Turn } from '../../web/server/gateway/turn-logins.js';
import { BUILD } from '../build.js';
import { createLog } from '../print/logger.js';
import { onRun, required, withSettings } from '../options.js';
import { stopRequested } from '../stop.js';

/** Every gateway has this name on the broker, since any can stand in for another. */
const NAME = 'gateway';
const TURN_PORT = 3478;
/** Characters. Anybody who is given a login can try secrets against it. */
const MIN_SECRET = 16;

function turnOf({
  turn,
  turnSecretFile,
  publicUrl,
}: Pick<Settings, 'turn' | 'turnSecretFile' | 'publicUrl'>): Turn | undefined {
  if (turnSecretFile === undefined) return turn && { address: turn, secret: undefined };
  const secret = readTextFile(turnSecretFile)?.trim();
  if (secret === undefined)
    throw new UsageError(`${turnSecretFile} does not exist. Check --turn-secret-file.`);
  if (secret.length < MIN_SECRET || /\s/.test(secret))
    throw new UsageError(
      `${turnSecretFile} must hold only the TURN server's static-auth-secret, of ${MIN_SECRET} characters or more.`,
    );
  const usual = publicUrl === undefined ? undefined : { host: hostOfUrl(publicUrl), port: TURN_PORT };
  return { address: required('turn', turn ?? usual), secret };
}

export function addGateway(program: Command): void {
  const command = program
    .command('gateway')
    .description('On a public computer: let paired callers reach the relays on a broker.');
  const read = withSettings(command, [
    ...NATS_KEYS,
    ...(['http', 'publicUrl', 'trustedProxy', 'turn', 'turnSecretFile', 'logLevel', 'logFormat'] as const),
  ]);
  onRun(command, async (closers) => {
    const settings = read();
    const { publicUrl, trustedProxy } = settings;
    const nats = required('nats', settings.nats);
    const http = required('http', settings.http);
    const turn = turnOf(settings);
    const stopped = stopRequested();
    const log = createLog(settings, systemClock);
    const [{ Broker }, { NatsBus }, { Gateway }] = await Promise.all([
      import('../../transport/nats/broker.js'),
      import('../../transport/nats/nats-bus.js'),
      import('../../web/server/gateway/gateway.js'),
    ]);
    const bus = new NatsBus(Broker.persistent({ ...settings, nats }, log, NAME));
    closers.add(() => bus.close());
    const proxies = new TrustedProxies(trustedProxy);
    const gateway = new Gateway(
      { clock: systemClock, log },
      { broker: bus.broker, publicUrl, proxies, turn },
    );
    closers.add(() => gateway.close());
    const own = `http://${formatAddress(await gateway.listen(http))}`;
    bus.serve({
      name: NAME,
      role: NAME,
      version: BUILD.version,
      stages: [],
      summary: () => gateway.summary(),
      respond: (asked) =>
        Promise.resolve(
          asked === 'status'
            ? { ok: true, role: NAME, name: NAME, ...gateway.summary() }
            : { ok: false, error: 'A gateway answers only "status".' },
        ),
    });
    if (!isLoopback(http.host) && !trustedProxy)
      log(
        'warn',
        'The gateway speaks plain HTTP. Put a proxy with TLS before it, and name that in --trusted-proxy.',
      );
    if (!turn?.secret) log('warn', 'Without --turn-secret-file, calls between two symmetric NATs go by TCP.');
    log('info', `The gateway is at ${own}${publicUrl ? ` for ${publicUrl}` : ''}`);
    await stopped;
  });
}
