// Makes and prints each kind of credential: a client's file, a browser's link and a WHIP sender's token.
import { existsSync } from 'node:fs';
import { clockIsBehind, clockReading } from '../config/stores/calendar.js';
import { writeAtomically } from '../config/files.js';
import type { PairingStore } from '../config/stores/pairing-store.js';
import type { Settings } from '../config/settings/settings.js';
import { FarcamError, UsageError } from '../model/errors.js';
import type { Log } from '../model/ports.js';
import {
  certificateAdvice,
  invitationLink,
  siteUrl,
  type ProxiedSite,
  type Site,
} from '../transport/pairing/links.js';
import { serverIdentity } from '../transport/pairing/server-identity.js';
import { gatewayLink } from '../transport/pairing/tunnel-key.js';
import { required } from './options.js';

/** The flags of `farcam pair` that say what to issue. */
export interface IssueOptions {
  file?: string;
  days: number;
  minutes: number;
  allowInput?: boolean;
  host?: string;
}

type Served = Pick<Settings, 'http' | 'httpCert' | 'tls' | 'publicUrl'>;

/** A gateway, and the relay's name there. */
export interface Gateway {
  url: string;
  relay: string;
  /** Whether this computer is said to be that relay: by `--name`, or by settings that have the gateway. */
  claimed: boolean;
}

export const warn: Log = (level, message) =>
  console.error(`farcam: ${level === 'info' ? '' : 'warning: '}${message}`);

export function siteFrom(
  { http, httpCert, tls, publicUrl }: Served,
  host: string | undefined,
): Site | ProxiedSite {
  if (publicUrl === undefined) return { http: required('http', http), httpCert, tls, host };
  if (host === undefined) return { publicUrl };
  throw new UsageError(`Cannot use --host: with --public-url, the pages are only at ${publicUrl}.`);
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

export async function pairClient(
  store: PairingStore,
  name: string,
  flags: IssueOptions,
  gateway: Gateway | undefined,
): Promise<void> {
  const { file = `${name}.farcam.json`, days, allowInput = false, host } = flags;
  if (existsSync(file)) throw new UsageError(`${file} exists. Remove it, or choose another --file.`);
  const condition = gateway && requireRelayHere(store, gateway);
  requireClock();
  await serverIdentity(store, host === undefined ? [] : [host], warn);
  const authority = await (await import('../transport/pairing/authority.js')).Authority.open(store, warn);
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

export async function inviteThroughGateway(
  store: PairingStore,
  name: string,
  flags: IssueOptions,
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

export async function inviteBrowser(
  store: PairingStore,
  name: string,
  flags: IssueOptions,
  served: Served,
): Promise<void> {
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
export async function pairWhipSender(
  store: PairingStore,
  name: string,
  flags: IssueOptions,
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
