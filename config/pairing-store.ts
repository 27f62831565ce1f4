// The relay's record of who may call. Each grant is a file of its own, so that no two writers collide.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as z from 'zod';
import { codeOf, FarcamError, messageOf, UsageError } from '../model/errors.js';
import type { Identity } from '../model/link.js';
import type { Log } from '../model/ports.js';
import { clockReading, DAY_MS, formatTime, plausibleNowMs } from './calendar.js';
import { handOver, moveAside, writeAtomically } from './files.js';
import { readTextFile } from './text-file.js';

export const MAX_INVITATION_MINUTES = 7 * 24 * 60;
const SECRET_BYTES = 32;
const SECRET_LENGTH = Math.ceil((SECRET_BYTES * 4) / 3);
const ASK = "Ask the relay's operator for a new one.";

const schema = z.object({
  version: z.literal([1, 2, 3]),
  /** A certificate's serial number, or the hash of a secret or of a public key. */
  id: z.string(),
  kind: z.enum(['certificate', 'invitation', 'browser', 'whip', 'browser-key']),
  name: z.string(),
  input: z.boolean(),
  expires: z.iso.datetime(),
  days: z.number().optional(),
  revoked: z.iso.datetime().optional(),
});

export type Grant = z.output<typeof schema>;
export type PairingFile = 'ca.pem' | 'ca.key' | 'browser-ca.pem' | 'server.pem' | 'tunnel.key' | 'token';

/** The lowest that can hold each kind, so that going back to an older release loses no other credential. */
const VERSIONS: Record<Grant['kind'], Grant['version']> = {
  certificate: 1,
  invitation: 1,
  browser: 1,
  whip: 2,
  'browser-key': 3,
};

export const newSecret = (): string => randomBytes(SECRET_BYTES).toString('base64url');
export const idOfSecret = (secret: string | Uint8Array): string =>
  createHash('sha256').update(secret).digest('hex');

const inMs = (ms: number): string => new Date(plausibleNowMs() + ms).toISOString();

export function standingOf({ kind, revoked, expires }: Grant): 'valid' | 'revoked' | 'expired' {
  if (revoked) return 'revoked';
  const leftMs = Date.parse(expires) - plausibleNowMs();
  // A link that was made while the clock ran ahead would otherwise work for years.
  const misdated = kind === 'invitation' && leftMs > MAX_INVITATION_MINUTES * 60_000;
  return leftMs <= 0 || misdated ? 'expired' : 'valid';
}

/** Throws unless `grant` is valid. `what` is its name for the one who holds it. */
function requireValid(grant: Grant, what: string): void {
  const standing = standingOf(grant);
  const start = `This ${what} is ${standing} ("${grant.name}")`;
  if (standing === 'revoked') throw new FarcamError(`${start}. ${ASK}`);
  if (standing === 'valid') return;
  throw new FarcamError(
    `${start}: it was to end on ${formatTime(Date.parse(grant.expires))}. ${clockReading("The relay's")} If that is wrong, set it. ${ASK.replace('Ask', 'If not, ask')}`,
  );
}

export class PairingStore {
  readonly folder: string;
  private readonly grantsFolder: string;

  constructor(stateDir: string) {
    this.folder = join(stateDir, 'pairing');
    this.grantsFolder = join(this.folder, 'grants');
  }

  path(file: PairingFile): string {
    return join(this.folder, file);
  }

  /** Undefined for a file that is missing, and empty for one that is not text. */
  read(file: PairingFile): string | undefined {
    return this.readFile(this.path(file));
  }

  hasGrants(): boolean {
    return this.grantIds().length > 0;
  }

  /** Those that can be read. */
  grants(): Grant[] {
    return this.grantIds().flatMap((id) => this.readGrant(id) ?? []);
  }

  /** A sentence for each file of a grant that is damaged, and so admits nobody. */
  troubles(): string[] {
    return this.grantIds()
      .filter((id) => !this.readGrant(id))
      .map(
        (id) =>
          `${this.grantPath(id)} is damaged or from a newer Farcam, and admits nobody. Restore or remove it.`,
      );
  }

  /** Throws the reason for a refusal. It reads the disk each time, so that revoking needs no restart. */
  admit(kind: Grant['kind'], id: string): Identity {
    const { name, input } = this.valid(kind, id);
    return { name, input };
  }

  /** As `admit`, but answers with the whole grant. */
  valid(kind: Grant['kind'], id: string): Grant {
    const what = kind === 'invitation' ? 'link' : 'credential';
    const grant = this.readGrant(id);
    if (grant?.kind === kind) return (requireValid(grant, what), grant);
    if (!grant && /^\w+$/.test(id) && existsSync(this.grantPath(id)))
      throw new FarcamError(`The relay's record of this ${what}, grants/${id}.json, is damaged. ${ASK}`);
    const standing =
      kind === 'invitation' ? 'used already, or not for this relay' : 'not known to this relay';
    throw new FarcamError(`This ${what} is ${standing}. ${ASK}`);
  }

  save(grant: Omit<Grant, 'version'>): Promise<void> {
    const version = VERSIONS[grant.kind];
    return writeAtomically(this.grantPath(grant.id), `${JSON.stringify({ version, ...grant }, null, 2)}\n`);
  }

  /** Returns the bearer token of a WHIP sender. Only its hash is kept. */
  async issueWhipToken(name: string, days: number): Promise<string> {
    const token = newSecret();
    await this.save({
      id: idOfSecret(token),
      kind: 'whip',
      name,
      input: false,
      expires: inMs(days * DAY_MS),
    });
    return token;
  }

  /** Returns the secret of a link that works once. `days` is how long the browser that uses it stays paired. */
  async invite(name: string, input: boolean, minutes: number, days: number): Promise<string> {
    const secret = newSecret();
    const expires = inMs(minutes * 60_000);
    await this.save({ id: idOfSecret(secret), kind: 'invitation', name, input, days, expires });
    return secret;
  }

  /** Trades an invitation for a browser's own secret. */
  async redeem(invitation: string): Promise<string> {
    const secret = newSecret();
    await this.redeemFor(invitation, 'browser', idOfSecret(secret));
    return secret;
  }

  /** Trades an invitation for a grant with this id. */
  async redeemFor(invitation: string, kind: 'browser' | 'browser-key', id: string): Promise<void> {
    const invitationId = idOfSecret(invitation);
    const { name, input, days = 1 } = this.valid('invitation', invitationId);
    // The new grant comes first, so that a full disk does not use the link up, and revoking misses neither.
    await this.save({ id, kind, name, input, expires: inMs(days * DAY_MS) });
    try {
      // Of two that race, only one finds it still valid.
      this.valid('invitation', invitationId);
      rmSync(this.grantPath(invitationId));
    } catch (error) {
      rmSync(this.grantPath(id), { force: true });
      throw error;
    }
  }

  /** Returns how many grants it revoked. Expired ones are among them, since the clock may be wrong. */
  async revoke(name: string): Promise<number> {
    const open = this.grants().filter((grant) => grant.name === name && !grant.revoked);
    for (const grant of open) {
      const record = () => this.save({ ...grant, revoked: new Date().toISOString() });
      // Removing a file needs no room on the disk, and may make enough for the record.
      await record().catch(() => {
        rmSync(this.grantPath(grant.id), { force: true });
        return record().catch(() => {});
      });
    }
    // A browser may have used its link meanwhile.
    return open.length === 0 ? 0 : open.length + (await this.revoke(name));
  }

  /** The operator's secret for HTTP, made when it is first needed. */
  async token(log?: Log): Promise<string> {
    const whole = this.readToken();
    if (whole) return whole;
    const path = this.path('token');
    if (existsSync(path)) log?.('warn', `${path} is cut short, so a new token is made.`);
    if (this.read('token')) moveAside(path);
    const token = newSecret();
    await writeAtomically(path, `${token}\n`);
    return token;
  }

  isToken(offered: string): boolean {
    const token = this.readToken();
    return !!token && timingSafeEqual(Buffer.from(idOfSecret(offered)), Buffer.from(idOfSecret(token)));
  }

  /** As root, gives what root has left here to the owner of the state folder. */
  async handOver(): Promise<void> {
    for (const folder of [this.folder, this.grantsFolder].filter(existsSync)) {
      await handOver(folder);
      for (const entry of readdirSync(folder, { withFileTypes: true }))
        if (entry.isFile()) await handOver(join(folder, entry.name));
    }
  }

  /** One that is cut short could be guessed, so it counts as none. */
  private readToken(): string | undefined {
    const content = this.read('token') ?? '';
    return content.endsWith('\n') || content.length >= SECRET_LENGTH ? content.trim() : undefined;
  }

  private grantIds(): string[] {
    try {
      return readdirSync(this.grantsFolder).flatMap((file) => /^(\w+)\.json$/.exec(file)?.[1] ?? []);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return [];
      throw this.cannotRead(this.grantsFolder, error);
    }
  }

  private readGrant(id: string): Grant | undefined {
    const content = /^\w+$/.test(id) ? this.readFile(this.grantPath(id)) : undefined;
    try {
      // The file's name decides, so that a copy under another name is revoked along with the rest.
      return { ...schema.parse(JSON.parse(content ?? '')), id };
    } catch {
      return undefined;
    }
  }

  private readFile(path: string): string | undefined {
    try {
      return readTextFile(path);
    } catch (error) {
      const cause = error instanceof Error ? error.cause : undefined;
      if (codeOf(cause)) throw this.cannotRead(path, cause);
      return '';
    }
  }

  private cannotRead(path: string, error: unknown): UsageError {
    if (codeOf(error) !== 'EACCES') return new UsageError(`Cannot read ${path}: ${messageOf(error)}.`);
    const stateDir = dirname(this.folder);
    const ours = statSync(stateDir, { throwIfNoEntry: false })?.uid === process.getuid?.();
    const fix = ours
      ? `Run "sudo farcam pair --list --state-dir ${stateDir}" once, which hands it over.`
      : `Run this as the owner of ${stateDir}, or as root.`;
    return new UsageError(`${path} belongs to another user. ${fix}`);
  }

  private grantPath(id: string): string {
    return join(this.grantsFolder, `${id}.json`);
  }
}
