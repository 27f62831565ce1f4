import { existsSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { parseHost } from '../../config/net/address.js';
import { clockIsBehind, clockReading } from '../../config/stores/calendar.js';
import { writeAtomically } from '../../config/files.js';
import { MAX_INVITATION_MINUTES, standingOf } from '../../config/stores/grant.js';
import { loadSettings } from '../../config/settings/load-settings.js';
import { PairingStore } from '../../config/stores/pairing-store.js';
import { defaultStateDir, type Settings } from '../../config/settings/settings.js';
import { between, name as nameSchema, parsed, path, whole } from '../../config/settings/values.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import { requireRelayName } from '../../model/gateway.js';
import type { Log } from '../../model/ports.js';
import {
  certificateAdvice,
  invitationLink,
  siteUrl,
  type ProxiedSite,
  type Site,
} from '../../transport/pairing/links.js';
import { serverIdentity } from '../../transport/pairing/server-identity.js';
import { gatewayLink } from '../../transport/pairing/tunnel-key.js';
import { checkedBy, required, withSettings } from '../options.js';
import { table } from '../print/table.js';

interface Flags {
  file?: string;
  days: number;
  allowInput?: boolean;
  host?: string;
  list?: boolean;
  revoke?: boolean;
  inspector?: boolean;
  browser?: boolean;
  local?: boolean;
  whip?: boolean;
  minutes: number;
  stateDir?: string;
  name?: string;
  gateway?: string;
}

type Served = Pick<Settings, 'http' | 'httpCert' | 'tls' | 'publicUrl'>;

/** A gateway, and the relay's name there. */
interface Gateway {
  url: string;
  relay: string;
  /** Whether this computer is said to be that relay: by `--name`, or by settings that have the gateway. */
  claimed: boolean;
}

export const warn: Log = (level, message) =>
  console.error(`farcam: ${level === 'info' ? '' : 'warning: '}${message}`);

function siteFrom({ http, httpCert, tls, publicUrl }: Served, host: string | undefined): Site | ProxiedSite {
  if (publicUrl === undefined) return { http: required('http', http), httpCert, tls, host };
  if (host === undefined) return { publicUrl };
  throw new UsageError(`Cannot use --host: with --public-url, the pages are only at ${publicUrl}.`);
}

function gatewayFrom(
  { gateway, name = 'relay' }: Pick<Settings, 'gateway' | 'name'>,
  flags: Flags,
): Gateway | undefined {
  if (gateway === undefined) return undefined;
  requireRelayName(name);
  return { url: gateway, relay: name, claimed: flags.name !== undefined || flags.gateway === undefined };
}

export const withQrCode = async (link: string): Promise<string> =>
  `${link}\n\n${await (await import('qrcode')).toString(link, { type: 'terminal', small: true })}`;

/** Refuses to pair while the clock is unset, since the credential would expire as soon as it was set. */
function requireClock(): void {
  if (clockIsBehind())
    throw new FarcamError(`${clockReading()} Set it, or let it reach a time server, and pair then.`);
}

/**
 * What is paired works only with the relay that uses this folder, and a gateway tells nobody which relays it has. So
 * that relay must have run here, or be said to run here later. Returns the condition to tell of in that last case.
 */
function requireRelayHere(store: PairingStore, { relay, claimed }: Gateway): string | undefined {
  const known = store.relayNames();
  if (known.includes(relay)) return undefined;
  const fact = `No relay called "${relay}" has been on a broker with ${store.folder}.`;
  const others = known.length > 0 ? ` The relay here is called "${known.join('" or "')}".` : '';
  if (claimed)
    return `${fact}${others} This works only once "farcam relay --name ${relay}" runs on this computer, with that folder and the gateway's broker.`;
  throw new UsageError(
    `${fact}${others} Pair on the relay itself, with its --state-dir. If this is the relay, give its --name.`,
  );
}

async function pairClient(
  store: PairingStore,
  name: string,
  flags: Flags,
  gateway: Gateway | undefined,
): Promise<void> {
  const { file = `${name}.farcam.json`, days, allowInput = false, host } = flags;
  if (existsSync(file)) throw new UsageError(`${file} exists. Remove it, or choose another --file.`);
  const condition = gateway && requireRelayHere(store, gateway);
  requireClock();
  await serverIdentity(store, host === undefined ? [] : [host], warn);
  const authority = await (await import('../../transport/pairing/authority.js')).Authority.open(store, warn);
  const credential = await authority.issueClient(name, days, allowInput);
  await writeAtomically(file, `${JSON.stringify(credential, null, 2)}\n`);
  console.log(
    `Wrote ${file}, valid for ${days} days. It is a secret: move it to the client, and give it to --credential.`,
  );
  console.error(`It is for the relay that uses ${store.folder}.`);
  if (gateway) console.error(`From anywhere, it works with --to ${gateway.url}/${gateway.relay}`);
  if (condition) console.error(condition);
}

async function printInvitation(link: string, minutes: number): Promise<void> {
  console.log(`${await withQrCode(link)}\nIt works once, within ${minutes} minutes.`);
}

async function inviteThroughGateway(
  store: PairingStore,
  name: string,
  flags: Flags,
  gateway: Gateway,
): Promise<void> {
  const { allowInput: input = false, minutes, days, host } = flags;
  if (host !== undefined)
    throw new UsageError(
      `--host is for the relay's own link, and this one is at ${gateway.url}. Add --local.`,
    );
  const condition = requireRelayHere(store, gateway);
  requireClock();
  await printInvitation(await gatewayLink(store, gateway, { name, input, minutes, days }), minutes);
  if (condition) console.error(condition);
}

async function inviteBrowser(store: PairingStore, name: string, flags: Flags, served: Served): Promise<void> {
  requireClock();
  const { allowInput: input = false, minutes, days, host } = flags;
  const link = await invitationLink(store, siteFrom(served, host), { name, input, minutes, days }, warn);
  await printInvitation(link, minutes);
  const { origin, protocol } = new URL(link);
  const ownCertificate =
    protocol === 'https:' && served.httpCert === undefined && served.publicUrl === undefined;
  const advice = ownCertificate && certificateAdvice(store, origin);
  if (advice) console.error(advice);
}

/** Only the token goes to stdout, so that a script can take it. */
async function pairWhipSender(
  store: PairingStore,
  name: string,
  flags: Flags,
  served: Served,
): Promise<void> {
  requireClock();
  const { days, host } = flags;
  const known = served.http !== undefined || served.publicUrl !== undefined;
  if (!known) await serverIdentity(store, host === undefined ? [] : [host], warn);
  const site = known && (await siteUrl(store, siteFrom(served, host), warn));
  console.log(await store.issueWhipToken(name, days));
  const endpoint = site ? `${site}/whip` : "/whip on the relay's --http address";
  console.error(
    `This is the bearer token for ${endpoint}, valid for ${days} days. It is a secret, and is shown only once.`,
  );
}

function list(store: PairingStore, only: string | undefined): void {
  store.lapseLinks();
  const rows = store
    .grants()
    .filter(({ name }) => name === (only ?? name))
    .map((grant) => [grant.name, grant.kind, standingOf(grant), grant.expires, grant.input ? 'yes' : 'no']);
  console.log(table([['NAME', 'KIND', 'STANDING', 'EXPIRES', 'INPUT'], ...rows.sort()]));
}

async function revoke(store: PairingStore, name: string): Promise<void> {
  const count = await store.revoke(name);
  const successors = store.successorsOf(name).filter(({ revoked }) => !revoked);
  if (count === 0 && successors.length === 0)
    throw new FarcamError(
      `"${name}" has no valid credential in ${store.folder}. "farcam pair --list" shows who has.`,
    );
  console.log(count > 0 ? `Revoked ${count} of ${name}'s credentials.` : `${name} has no credential left.`);
  for (const later of new Set(successors.map((grant) => grant.name)))
    console.log(
      `A browser of ${name}'s has opened a later link, and is still paired as "${later}". To shut it out: farcam pair ${later} --revoke`,
    );
}

export function addPair(program: Command): void {
  const granting = ['file', 'days', 'allowInput', 'minutes'];
  const command = program
    .command('pair')
    .description('On the relay: make, list and revoke the credentials of its clients.')
    .argument('[NAME]', 'who it is for (default with --browser: browser)', checkedBy(nameSchema))
    .option('--file <FILE>', 'where to write the credential (default: NAME.farcam.json)', checkedBy(path))
    .option('--days <N>', 'how long it is valid', checkedBy(whole(1, 3650)), 365)
    .option('--allow-input', 'let it type and point on the host')
    .option(
      '--host <NAME>',
      'the name or address by which browsers reach this computer',
      checkedBy(parsed(parseHost)),
    )
    .addOption(new Option('--browser', 'print a link and a QR code that pair one browser').conflicts('file'))
    .option('--local', "with --browser: the relay's own link, even if --gateway is set")
    .option('--minutes <N>', 'how long that link works', checkedBy(between(0.01, MAX_INVITATION_MINUTES)), 15)
    .addOption(
      new Option('--whip', 'print a bearer token for a WHIP sender, such as OBS or FFmpeg').conflicts([
        ...['file', 'allowInput', 'minutes'],
        ...['browser', 'inspector', 'list', 'revoke'],
      ]),
    )
    .addOption(
      new Option('--inspector', 'print a link to the inspector, with its token').conflicts([
        ...granting,
        'browser',
      ]),
    )
    .addOption(
      new Option('--list', "list all credentials, or NAME's").conflicts([
        ...granting,
        'browser',
        'inspector',
      ]),
    )
    .addOption(
      new Option('--revoke', "revoke NAME's credentials of every kind, and end its call").conflicts([
        ...granting,
        'inspector',
        'list',
      ]),
    );
  const read = withSettings(command, ['stateDir', 'http', 'httpCert', 'tls', 'publicUrl', 'gateway', 'name']);
  // Apart from the rest, since what goes through a gateway needs no --http.
  const readGateway = () =>
    gatewayFrom(loadSettings(['gateway', 'name'], command.opts(), process.env), command.opts<Flags>());
  command.action(async (given: string | undefined, flags: Flags) => {
    if (flags.local && !flags.browser) throw new UsageError('--local is for the link of --browser.');
    // With --revoke and --state-dir the settings are not read, so a mistake in them cannot block revoking.
    const named = flags.revoke ? path.safeParse(flags.stateDir).data : undefined;
    const stateDir = named ?? loadSettings(['stateDir'], command.opts(), process.env).stateDir;
    const store = new PairingStore(stateDir ?? defaultStateDir(process.env));
    await store.handOver();
    for (const trouble of store.troubles()) warn('warn', trouble);
    if (flags.list) return list(store, given);
    if (flags.inspector)
      return console.log(
        `${await siteUrl(store, siteFrom(read(), flags.host), warn)}/#token=${await store.token(warn)}`,
      );
    const name = given ?? (flags.browser ? 'browser' : undefined);
    if (name === undefined) throw new UsageError('Say who it is for: farcam pair NAME.');
    if (flags.revoke) return revoke(store, name);
    if (flags.browser) {
      const gateway = flags.local ? undefined : readGateway();
      return gateway
        ? inviteThroughGateway(store, name, flags, gateway)
        : inviteBrowser(store, name, flags, read());
    }
    if (flags.whip) return pairWhipSender(store, name, flags, read());
    if (command.getOptionValueSource('minutes') === 'cli')
      throw new UsageError('--minutes is for the link of --browser. A credential takes --days.');
    return pairClient(store, name, flags, readGateway());
  });
}
