import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Command } from 'commander';
import { formatAddress, isLoopback } from '../config/address.js';
import { writeAtomically } from '../config/files.js';
import { PairingStore, standingOf } from '../config/pairing-store.js';
import { defaultStateDir, type Settings } from '../config/settings.js';
import { between, name as nameSchema, whole } from '../config/values.js';
import { FarcamError, UsageError } from '../model/errors.js';
import { ownAddresses, serverIdentity } from '../transport/server-identity.js';
import { checkedBy, required, withSettings } from './options.js';
import { table } from './table.js';

interface Flags {
  file?: string;
  days: number;
  allowInput?: boolean;
  host?: string;
  list?: boolean;
  revoke?: boolean;
  inspector?: boolean;
  browser?: boolean;
  minutes: number;
}

type Served = Pick<Settings, 'http' | 'httpCert' | 'tls'>;

/** Where a browser finds the relay's pages. The relay's certificate is made to hold that name. */
async function siteOf(
  store: PairingStore,
  { http, httpCert, tls }: Served,
  host: string | undefined,
): Promise<string> {
  const address = required('http', http);
  const anywhere = ['0.0.0.0', '::'].includes(address.host);
  const name = host ?? (anywhere ? (ownAddresses()[0] ?? hostname()) : address.host);
  const secure = tls || httpCert !== undefined || !isLoopback(address.host);
  if (secure && httpCert === undefined) await serverIdentity(store, [name]);
  return `${secure ? 'https' : 'http'}://${formatAddress({ host: name, port: address.port })}`;
}

async function pairClient(
  store: PairingStore,
  name: string,
  { file = `${name}.farcam.json`, days, allowInput = false, host }: Flags,
) {
  if (existsSync(file)) throw new UsageError(`${file} exists. Remove it, or choose another --file.`);
  await serverIdentity(store, host === undefined ? [] : [host]);
  const authority = await (await import('../transport/authority.js')).Authority.open(store);
  await writeAtomically(
    file,
    `${JSON.stringify(await authority.issueClient(name, days, allowInput), null, 2)}\n`,
  );
  console.log(
    `Wrote ${file}, valid for ${days} days. It is a secret: move it to the client, and give it to --credential.`,
  );
}

export function addPair(program: Command): void {
  const command = program
    .command('pair')
    .description('On the relay: make, list and revoke the credentials of its clients.')
    .argument('[NAME]', 'who it is for (default with --browser: browser)', checkedBy(nameSchema))
    .option('--file <FILE>', 'where to write the credential (default: NAME.farcam.json)')
    .option('--days <N>', 'how long it is valid', checkedBy(whole(1, 3650)), 365)
    .option('--allow-input', 'let it type and point on the host')
    .option('--host <NAME>', 'the name or address by which browsers reach this computer')
    .option('--browser', 'print a link and a QR code that pair one browser')
    .option('--minutes <N>', 'how long that link works', checkedBy(between(0.01, 10_080)), 15)
    .option('--inspector', 'print a link to the inspector, with its token')
    .option('--list', 'list all credentials')
    .option('--revoke', "revoke NAME's credentials, and end its call");
  const read = withSettings(command, ['stateDir', 'http', 'httpCert', 'tls']);
  command.action(async (name: string | undefined, flags: Flags) => {
    const settings = read();
    const store = new PairingStore(settings.stateDir ?? defaultStateDir(process.env));
    if (flags.list) {
      const rows = store
        .grants()
        .map((grant) => [
          grant.name,
          grant.kind,
          standingOf(grant),
          grant.expires,
          grant.input ? 'yes' : 'no',
        ]);
      return console.log(table([['NAME', 'KIND', 'STANDING', 'EXPIRES', 'INPUT'], ...rows.sort()]));
    }
    if (flags.inspector)
      return console.log(`${await siteOf(store, settings, flags.host)}/#token=${await store.token()}`);
    if (flags.browser) {
      const site = await siteOf(store, settings, flags.host);
      const secret = await store.invite(
        name ?? 'browser',
        flags.allowInput ?? false,
        flags.minutes,
        flags.days,
      );
      const link = `${site}/send#invite=${secret}`;
      const code = await (await import('qrcode')).toString(link, { type: 'terminal', small: true });
      return console.log(`${link}\n\n${code}\nIt works once, within ${flags.minutes} minutes.`);
    }
    if (name === undefined) throw new UsageError('Say who it is for: farcam pair NAME.');
    if (!flags.revoke) return pairClient(store, name, flags);
    const count = await store.revoke(name);
    if (count === 0)
      throw new FarcamError(`"${name}" has no valid credential. "farcam pair --list" shows who has.`);
    console.log(`Revoked ${count} of ${name}'s credentials.`);
  });
}
