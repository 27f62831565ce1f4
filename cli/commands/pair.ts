import { Option, type Command } from 'commander';
import { parseHost } from '../../config/net/address.js';
import { MAX_INVITATION_MINUTES, standingOf } from '../../config/stores/grant.js';
import { loadSettings } from '../../config/settings/load-settings.js';
import { PairingStore } from '../../config/stores/pairing-store.js';
import { defaultStateDir, type Settings } from '../../config/settings/settings.js';
import { between, name as nameSchema, parsed, path, whole } from '../../config/settings/values.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import { requireRelayName } from '../../model/gateway.js';
import { siteUrl } from '../../transport/pairing/links.js';
import {
  inviteBrowser,
  inviteThroughGateway,
  pairClient,
  pairWhipSender,
  siteFrom,
  warn,
} from '../issue-credentials.js';
import type { Gateway, IssueOptions } from '../issue-credentials.js';
import { checkedBy, withSettings } from '../options.js';
import { table } from '../print/table.js';

interface Flags extends IssueOptions {
  list?: boolean;
  revoke?: boolean;
  inspector?: boolean;
  browser?: boolean;
  local?: boolean;
  whip?: boolean;
  stateDir?: string;
  name?: string;
  gateway?: string;
}

function gatewayFrom(
  { gateway, name = 'relay' }: Pick<Settings, 'gateway' | 'name'>,
  flags: Flags,
): Gateway | undefined {
  if (gateway === undefined) return undefined;
  requireRelayName(name);
  return { url: gateway, relay: name, claimed: flags.name !== undefined || flags.gateway === undefined };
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
