// The relay's record of who may call. Each grant is a file of its own, so that no two writers collide.
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { FarcamError } from '../model/errors.js';
import type { Identity } from '../model/link.js';
import { writeAtomically } from './files.js';
import { readTextFile } from './text-file.js';

const schema = z.object({
  version: z.literal(1),
  /** A certificate's serial number, or the hash of a secret. */
  id: z.string(),
  kind: z.enum(['certificate', 'invitation', 'browser']),
  name: z.string(),
  input: z.boolean(),
  expires: z.iso.datetime(),
  days: z.number().optional(),
  revoked: z.iso.datetime().optional(),
});

export type Grant = z.output<typeof schema>;

export const newSecret = (): string => randomBytes(32).toString('base64url');
export const idOfSecret = (secret: string): string => createHash('sha256').update(secret).digest('hex');

const inMinutes = (minutes: number): string => new Date(Date.now() + minutes * 60_000).toISOString();

export const standingOf = ({ revoked, expires }: Grant): 'valid' | 'revoked' | 'expired' =>
  revoked ? 'revoked' : Date.parse(expires) <= Date.now() ? 'expired' : 'valid';

export class PairingStore {
  readonly folder: string;

  constructor(stateDir: string) {
    this.folder = join(stateDir, 'pairing');
  }

  path(file: 'ca.pem' | 'ca.key' | 'server.pem' | 'token'): string {
    return join(this.folder, file);
  }

  grants(): Grant[] {
    const folder = join(this.folder, 'grants');
    return (existsSync(folder) ? readdirSync(folder) : []).flatMap(
      (file) => this.find(file.replace(/\.json$/, '')) ?? [],
    );
  }

  /** A grant that cannot be read admits nobody. */
  find(id: string): Grant | undefined {
    try {
      return /^\w+$/.test(id) ? schema.parse(JSON.parse(readTextFile(this.grantPath(id)) ?? '')) : undefined;
    } catch {
      return undefined;
    }
  }

  /** Throws the reason for a refusal. It reads the disk each time, so that revoking needs no restart. */
  admit(kind: Grant['kind'], id: string): Identity {
    const grant = this.find(id);
    const standing = grant?.kind === kind ? standingOf(grant) : 'not known to this relay';
    if (grant && standing === 'valid') return { name: grant.name, input: grant.input };
    throw new FarcamError(`This credential is ${standing}. Ask the relay's operator for a new one.`);
  }

  save(grant: Omit<Grant, 'version'>): Promise<void> {
    return writeAtomically(
      this.grantPath(grant.id),
      `${JSON.stringify({ version: 1, ...grant }, null, 2)}\n`,
    );
  }

  /** Returns the secret of a link that works once. `days` is how long the browser that uses it stays paired. */
  async invite(name: string, input: boolean, minutes: number, days: number): Promise<string> {
    const secret = newSecret();
    await this.save({
      id: idOfSecret(secret),
      kind: 'invitation',
      name,
      input,
      days,
      expires: inMinutes(minutes),
    });
    return secret;
  }

  /** Trades an invitation for a browser's own secret. */
  async redeem(invitation: string): Promise<string> {
    const grant = this.find(idOfSecret(invitation));
    const standing = grant?.kind === 'invitation' ? standingOf(grant) : 'used already, or not for this relay';
    if (!grant || standing !== 'valid')
      throw new FarcamError(`This link is ${standing}. Ask the relay's operator for a new one.`);
    // Of two that race, only one can remove it.
    rmSync(this.grantPath(grant.id));
    const [secret, { name, input, days = 1 }] = [newSecret(), grant];
    await this.save({
      id: idOfSecret(secret),
      kind: 'browser',
      name,
      input,
      expires: inMinutes(days * 24 * 60),
    });
    return secret;
  }

  /** Returns how many grants of that name were still valid. */
  async revoke(name: string): Promise<number> {
    const valid = this.grants().filter((grant) => grant.name === name && standingOf(grant) === 'valid');
    for (const grant of valid) await this.save({ ...grant, revoked: new Date().toISOString() });
    return valid.length;
  }

  /** The operator's secret for HTTP, made when it is first needed. */
  async token(): Promise<string> {
    const token = readTextFile(this.path('token'))?.trim();
    if (token) return token;
    await writeAtomically(this.path('token'), `${newSecret()}\n`);
    return this.token();
  }

  isToken(offered: string): boolean {
    const token = readTextFile(this.path('token'))?.trim();
    return !!token && timingSafeEqual(Buffer.from(idOfSecret(offered)), Buffer.from(idOfSecret(token)));
  }

  private grantPath(id: string): string {
    return join(this.folder, 'grants', `${id}.json`);
  }
}
