// Looks at a computer and decides what would make it a gateway. Nothing here writes.
import { PRIVATE_FILE } from '../../config/files.js';
import { GATEWAY } from '../../config/service.js';
import { UsageError } from '../../model/errors.js';
import { disablingOf, sha256Of, writeOf, type Change, type MadeChange } from '../changes.js';
import { findUser, planEnabling, serviceUser } from '../installation.js';
import { readRecord } from '../record.js';
import { GROUP_FILE, PUBLIC_FILE, type Access, type Root } from '../root.js';
import { GATEWAY_PORT, gatewayFiles, type GatewayFile } from './files.js';
import { newBrokerCertificate, newGatewaySecrets } from './keys.js';
import { choosePublicAddress, type Addresses } from './public-address.js';
import * as servers from './servers.js';
import { readStore, type GatewayStore } from './store.js';

const { CADDY, GATEWAY_SERVER, NATS, TURN } = servers;

interface FileRole {
  why: string;
  /** Who reads it, besides root. */
  reader?: servers.Server;
  /** It holds no secret, and more than one user may need it. */
  open?: boolean;
  editable?: boolean;
}

const FILES: Record<GatewayFile, FileRole> = {
  'broker.pem': { why: "the broker's certificate", reader: NATS, open: true },
  'broker.key': { why: 'its key', reader: NATS },
  'nats-users.conf': { why: 'who may use the broker', reader: NATS },
  'nats.conf': { why: "the broker's configuration", reader: NATS, editable: true },
  'turnserver.conf': { why: "coturn's configuration", reader: TURN, editable: true },
  'site.caddy': { why: 'the site', reader: CADDY, open: true, editable: true },
  Caddyfile: { why: "Caddy's configuration", reader: CADDY, open: true, editable: true },
  'gateway.seed': { why: "the gateway's key for the broker", reader: GATEWAY_SERVER },
  'turn.secret': { why: 'the secret that it shares with coturn', reader: GATEWAY_SERVER },
  'gateway.toml': { why: "the gateway's settings", reader: GATEWAY_SERVER, editable: true },
  'operator.seed': { why: "the operator's key for the broker" },
  'operator.toml': { why: 'settings for "farcam ctl"', editable: true },
};

export interface GatewayRequest {
  domain: string;
  /** From its flag. */
  publicAddress?: string | undefined;
  addresses: Addresses;
}

export interface GatewayPlan {
  /** What is stored now, and what is to be. */
  stored: GatewayStore | undefined;
  store: GatewayStore;
  changes: Change[];
  /** Sentences that the user should read before agreeing. */
  notes: string[];
  /** Debian's own services, which hold the ports. */
  stop: string[];
  units: string[];
  /** Those of `units` whose files change. */
  restart: string[];
}

export const pathOf = (name: GatewayFile): string => `${GATEWAY.folder}/${name}`;

export function accessOf(root: Root, name: GatewayFile): Access {
  const { reader, open } = FILES[name];
  if (open) return { mode: PUBLIC_FILE };
  return reader ? { mode: GROUP_FILE, gid: findUser(root, reader.user)?.gid } : { mode: PRIVATE_FILE };
}

async function planStore(stored: GatewayStore | undefined, domain: string): Promise<GatewayStore> {
  if (!stored) return { domain, secrets: await newGatewaySecrets(domain), relays: [] };
  if (stored.domain === domain) return stored;
  if (stored.relays.length > 0)
    throw new UsageError(
      `This is the gateway ${stored.domain}, and its relays know it by that name. To rename it, remove them first: "sudo farcam setup --list" shows them.`,
    );
  return { ...stored, domain, secrets: { ...stored.secrets, ...(await newBrokerCertificate(domain)) } };
}

/** Whether the file is there, and holds neither `content` nor anything that setup has written. */
function isChangedByUser(root: Root, made: MadeChange[], path: string, content: string): boolean {
  const bytes = root.read(path);
  if (!bytes || bytes.toString() === content) return false;
  const sha256 = sha256Of(bytes);
  return !made.some((change) => change.kind === 'write' && change.path === path && change.sha256 === sha256);
}

function planFiles(root: Root, store: GatewayStore, notes: string[]) {
  const made = readRecord(root, GATEWAY.record) ?? [];
  const texts = gatewayFiles({
    ...store,
    folder: GATEWAY.folder,
    publicAddress: store.publicAddress?.address,
  });
  return (Object.keys(FILES) as GatewayFile[]).flatMap((name) => {
    const { why, reader, editable = false } = FILES[name];
    const file = { path: pathOf(name), why, content: texts[name], access: accessOf(root, name), editable };
    if (editable && isChangedByUser(root, made, file.path, file.content)) {
      notes.push(`You have changed ${file.path}, so it is left alone. Remove it to have it written anew.`);
      return [];
    }
    return writeOf(root, file).map((change) => ({ change, unit: reader?.unit }));
  });
}

/** What to do about a web server that the user runs already. Undefined if there is none. */
function ownWebServerAdvice(root: Root, domain: string): string | undefined {
  if (servers.isInUse(root, CADDY))
    return `You use Caddy already, so it is left alone. Add the line "import ${pathOf('site.caddy')}" to your Caddyfile, and run "sudo systemctl reload caddy".`;
  const other = servers.otherWebServer(root);
  return (
    other &&
    `${other} has the web's ports, so Caddy is not started. Have it pass https://${domain} to http://127.0.0.1:${GATEWAY_PORT}, with WebSockets and X-Forwarded-For.`
  );
}

/** Throws if setup cannot succeed, so that it never stops halfway for a reason that could be known. */
export async function planGateway(root: Root, request: GatewayRequest): Promise<GatewayPlan> {
  const { domain, addresses } = request;
  serviceUser(root);
  const advice = ownWebServerAdvice(root, domain);
  const notes = advice ? [advice] : [];
  const packaged = advice ? [NATS, TURN] : [NATS, TURN, CADDY];
  servers.requireInstalled(root, packaged);
  for (const server of packaged.filter((each) => servers.isInUse(root, each)))
    throw new UsageError(
      `${server.debian} runs here with your own configuration, and the gateway needs its port. If you can do without it, run "sudo systemctl disable --now ${server.debian}".`,
    );

  const stored = readStore(root);
  const known = request.publicAddress
    ? { address: request.publicAddress, given: true }
    : stored?.publicAddress;
  const publicAddress = choosePublicAddress(domain, addresses, known, notes);
  const store = { ...(await planStore(stored, domain)), publicAddress };
  const writes = planFiles(root, store, notes);
  const untouched = packaged.filter((server) => servers.isUntouched(root, server));
  const stop = untouched.map(servers.debianUnitOf);
  const units = [...packaged, GATEWAY_SERVER].map(({ unit }) => unit);
  const changes = [
    ...writes.map(({ change }) => change),
    ...untouched.flatMap((server) => disablingOf(root, servers.debianUnitOf(server), server.danger)),
    ...units.flatMap((unit) => planEnabling(root, unit)),
  ];
  const restart = units.filter((unit) => writes.some((write) => write.unit === unit));
  return { stored, store, changes, notes, stop, units, restart };
}
