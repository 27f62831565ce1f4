// The relay's record of who may call. Each grant is a file of its own, so that no two writers collide.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, FarcamError } from '../../model/errors.js';
import type { Identity } from '../../model/link.js';
import type { Log } from '../../model/ports.js';
import { DAY_MS, plausibleNowMs } from './calendar.js';
import { moveAside, writeAtomically } from '../files.js';
import {
  ASK,
  expiredForGood,
  GRANT_VERSION,
  grantSchema,
  nounOf,
  standingOf,
  whyRefused,
  type Grant,
} from './grant.js';
import { PairingFolder } from './pairing-folder.js';

const SECRET_BYTES = 32;
const SECRET_LENGTH = Math.ceil((SECRET_BYTES * 4) / 3);

export const newSecret = (): string => randomBytes(SECRET_BYTES).toString('base64url');
export const idOfSecret = (secret: string | Uint8Array): string =>
  createHash('sha256').update(secret).digest('hex');

const inMs = (ms: number): string => new Date(plausibleNowMs() + ms).toISOString();

/** The end of each lapsed grant, by its path, where a read-only disk could not be told. Each way in has its own store. */
const unrecorded = new Map<string, string>();

export class PairingStore extends PairingFolder {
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
      .map((id) => (existsSync(this.lapsedPath(id)) ? this.lapsedPath(id) : this.grantPath(id)))
      .map((path) => `${path} is damaged or from a newer Farcam, and admits nobody. Restore or remove it.`);
  }

  /** Throws the reason for a refusal. It reads the disk each time, so that revoking needs no restart. */
  admit(kind: Grant['kind'], id: string): Identity {
    const { name, input } = this.valid(kind, id);
    return { name, input };
  }

  /** As `admit`, but answers with the whole grant. */
  valid(kind: Grant['kind'], id: string): Grant {
    const what = nounOf(kind);
    const grant = this.readGrant(id);
    if (grant?.kind === kind) {
      const refusal = whyRefused(grant);
      if (refusal === undefined) return grant;
      this.lapseIfDue(grant);
      throw new FarcamError(refusal);
    }
    if (!grant && /^\w+$/.test(id) && existsSync(this.grantPath(id)))
      throw new FarcamError(`The relay's record of this ${what}, grants/${id}.json, is damaged. ${ASK}`);
    const standing =
      kind === 'invitation' ? 'used already, or not for this relay' : 'not known to this relay';
    throw new FarcamError(`This ${what} is ${standing}. ${ASK}`);
  }

  /** Ends each expired link for good, so that one which is listed as expired never works again. */
  lapseLinks(): void {
    for (const grant of this.grants()) if (grant.kind === 'invitation') this.lapseIfDue(grant);
  }

  async save(grant: Omit<Grant, 'version'>): Promise<void> {
    const stored = grantSchema.parse({ ...grant, version: GRANT_VERSION });
    await writeAtomically(this.grantPath(grant.id), `${JSON.stringify(stored, null, 2)}\n`);
    rmSync(this.lapsedPath(grant.id), { force: true });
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

  /** Trades an invitation for a browser's own secret. That replaces the one which it `held`. */
  async redeem(invitation: string, held?: string): Promise<string> {
    const secret = newSecret();
    const successor = idOfSecret(secret);
    await this.redeemFor(invitation, 'browser', successor);
    const earlier = held === undefined ? undefined : this.readGrant(idOfSecret(held));
    if (earlier?.kind === 'browser' && !earlier.revoked) await this.end({ ...earlier, successor });
    return secret;
  }

  /** Trades an invitation for a grant with this id, in place of any that has it. */
  async redeemFor(invitation: string, kind: 'browser' | 'browser-key', id: string): Promise<void> {
    const invitationId = idOfSecret(invitation);
    const { name, input, days = 1 } = this.valid('invitation', invitationId);
    const earlier = this.readGrant(id);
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
    // The earlier name stays on record, so that revoking it can say what has become of its browser.
    if (earlier && earlier.name !== name && !earlier.revoked)
      await this.end({ ...earlier, id: idOfSecret(`${id} ${earlier.name}`), successor: id });
  }

  /** For each browser of this name that has opened a later link: the grant that it has now, if that is on record. */
  successorsOf(name: string): Grant[] {
    const grants = new Map(this.grants().map((grant) => [grant.id, grant]));
    const reached = new Set([...grants.values()].filter((grant) => grant.name === name));
    // A set's loop also visits what is added meanwhile, and nothing twice.
    for (const { successor = '' } of reached) {
      const next = grants.get(successor);
      if (next) reached.add(next);
    }
    return [...reached].filter((grant) => grant.name !== name && standingOf(grant) !== 'replaced');
  }

  /** Returns how many grants it revoked. Expired ones are among them, since the clock may be wrong. */
  async revoke(name: string): Promise<number> {
    const open = this.grants().filter((grant) => grant.name === name && !grant.revoked);
    for (const grant of open) await this.end(grant);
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

  private async end(grant: Grant): Promise<void> {
    const record = () => this.save({ ...grant, revoked: new Date().toISOString() });
    // Removing a file needs no room on the disk, and may make enough for the record.
    await record().catch(() => {
      for (const path of [this.grantPath(grant.id), this.lapsedPath(grant.id)]) rmSync(path, { force: true });
      return record().catch(() => {});
    });
  }

  /** The file's name holds the mark: renaming takes one step and no room. */
  private lapseIfDue(grant: Grant): void {
    const path = this.grantPath(grant.id);
    if (!expiredForGood(grant) || !existsSync(path)) return;
    attempt(() => renameSync(path, this.lapsedPath(grant.id)));
    // A full folder may have no room even for the longer name.
    attempt(() => rmSync(path, { force: true }));
    if (existsSync(path)) unrecorded.set(path, grant.expires);
  }

  /** A token that is cut short counts as none, since it could be guessed. */
  private readToken(): string | undefined {
    const content = this.read('token') ?? '';
    return content.endsWith('\n') || content.length >= SECRET_LENGTH ? content.trim() : undefined;
  }

  private grantIds(): string[] {
    const files = this.filesIn(this.grantsFolder);
    return [...new Set(files.flatMap((file) => /^(\w+)(\.expired)?\.json$/.exec(file)?.[1] ?? []))];
  }

  private readGrant(id: string): Grant | undefined {
    if (!/^\w+$/.test(id)) return undefined;
    const current = this.readFile(this.grantPath(id));
    const content = current ?? this.readFile(this.lapsedPath(id)) ?? '';
    const stored = attempt(() => grantSchema.parse(JSON.parse(content)));
    if (!stored) return undefined;
    const lapsed = current === undefined || unrecorded.get(this.grantPath(id)) === stored.expires;
    // The file's name decides, so that a copy under another name is revoked along with the rest.
    return { ...stored, id, ...(lapsed && { lapsed }) };
  }

  private grantPath(id: string): string {
    return join(this.grantsFolder, `${id}.json`);
  }

  private lapsedPath(id: string): string {
    return join(this.grantsFolder, `${id}.expired.json`);
  }
}
