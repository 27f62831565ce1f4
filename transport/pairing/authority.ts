/**
 * The relay's own small certificate authority.
 *
 * Its key and its name are all that pairings depend on. Every certificate can be made again from those two.
 */
import { createPublicKey, generateKeyPairSync, randomBytes, webcrypto, type KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import { DAY_MS, plausibleNowMs } from '../../config/stores/calendar.js';
import type { Credential } from '../../config/stores/credential.js';
import { moveAside, writeAtomically } from '../../config/files.js';
import type { PairingStore } from '../../config/stores/pairing-store.js';
import { UsageError } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import { ALGORITHM, EVER_SINCE, FOR_EVER } from './certificate-terms.js';
import { certificateIn, isValidAt, keyIn } from './certificates.js';
import { nameConstraints } from './name-constraints.js';

/** Apple's systems refuse a server's certificate that lasts beyond 825 days. */
const SERVER_DAYS = 800;

const newKey = (): KeyObject => generateKeyPairSync('ec', { namedCurve: ALGORITHM.namedCurve }).privateKey;
const pemOf = (key: KeyObject): string => key.export({ type: 'pkcs8', format: 'pem' }).toString();
const publicOf = (key: KeyObject) =>
  new x509.PublicKey(createPublicKey(key).export({ type: 'spki', format: 'der' }));
const daysFromNow = (days: number): Date => new Date(plausibleNowMs() + days * DAY_MS);
const usage = (purpose: x509.ExtendedKeyUsage) => new x509.ExtendedKeyUsageExtension([purpose]);

interface Request {
  subject: string;
  key: KeyObject;
  notBefore: Date;
  notAfter: Date;
  extensions: x509.Extension[];
}

export class Authority {
  private constructor(
    private readonly store: PairingStore,
    private readonly name: string,
    private readonly key: KeyObject,
  ) {}

  /** Makes one if there is none, and mends what can be mended. No key is ever overwritten. */
  static async open(store: PairingStore, log: Log = () => {}): Promise<Authority> {
    const key = keyIn(store.read('ca.key'));
    const certificate = certificateIn(store.read('ca.pem'));
    const signed = [
      certificate,
      certificateIn(store.read('browser-ca.pem')),
      certificateIn(store.read('server.pem')),
    ];
    const name = key && signed.find((each) => each?.verify(createPublicKey(key)))?.issuer;
    if (!key || !name) return Authority.create(store, !key || certificate ? 'ca.key' : 'ca.pem', log);
    const authority = new Authority(store, name, key);
    const own = certificate?.checkPrivateKey(key);
    if (own && certificate && isValidAt(certificate, plausibleNowMs())) return authority;
    const fault = own ? 'was dated by a wrong clock' : 'was missing or damaged';
    await authority.writeCertificate();
    log('warn', `${store.path('ca.pem')} ${fault}, and has been made again with the same key.`);
    return authority;
  }

  private static async create(store: PairingStore, lost: 'ca.key' | 'ca.pem', log: Log): Promise<Authority> {
    const paired = store.grants().filter(({ kind, revoked }) => kind === 'certificate' && !revoked);
    const fault = `${store.path(lost)} is missing or damaged.`;
    if (paired.length > 0) {
      const names = [...new Set(paired.map(({ name }) => name))].join(', ');
      const source = lost === 'ca.pem' ? 'the "ca" of any credential' : 'a backup';
      throw new UsageError(`${fault} Restore it from ${source}. Or revoke ${names}, and pair again.`);
    }
    const files = (['ca.key', 'ca.pem', 'browser-ca.pem'] as const).map((file) => store.path(file));
    const kept = files.filter(existsSync).map(moveAside);
    if (kept.length > 0)
      log('warn', `${fault} No client depends on it, so there is a new authority. Kept: ${kept.join(', ')}.`);
    const authority = new Authority(store, `CN=Farcam authority ${randomBytes(4).toString('hex')}`, newKey());
    await writeAtomically(store.path('ca.key'), pemOf(authority.key));
    await authority.writeCertificate();
    return authority;
  }

  async issueClient(name: string, days: number, input: boolean): Promise<Credential> {
    const notAfter = daysFromNow(days);
    const { serial, cert, key } = await this.issue(`CN=${name}`, EVER_SINCE, notAfter, [
      usage(x509.ExtendedKeyUsage.clientAuth),
    ]);
    await this.store.save({ id: serial, kind: 'certificate', name, input, expires: notAfter.toISOString() });
    return { version: 1, name, ca: this.store.read('ca.pem')?.trimEnd() ?? '', cert, key };
  }

  /** `hosts` are the names and addresses that callers will use. */
  async issueServer(hosts: readonly string[]): Promise<void> {
    const names = hosts.map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value }));
    // A caller's clock may be a day behind.
    const { cert, key } = await this.issue('CN=Farcam relay', daysFromNow(-1), daysFromNow(SERVER_DAYS), [
      usage(x509.ExtendedKeyUsage.serverAuth),
      new x509.SubjectAlternativeNameExtension(names),
    ]);
    await writeAtomically(this.store.path('server.pem'), cert + key);
  }

  /**
   * The same name and key once more, confined to serving `hosts`. So the relay's one certificate satisfies
   * those who trust this and those who trust `ca.pem`. A second authority could not do that.
   */
  async issueForBrowsers(hosts: readonly string[]): Promise<void> {
    const confined = [nameConstraints(hosts), usage(x509.ExtendedKeyUsage.serverAuth)];
    await writeAtomically(this.store.path('browser-ca.pem'), await this.selfSigned(confined));
  }

  private async writeCertificate(): Promise<void> {
    await writeAtomically(this.store.path('ca.pem'), await this.selfSigned([]));
  }

  private async selfSigned(more: x509.Extension[]): Promise<string> {
    const extensions = [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
      await x509.SubjectKeyIdentifierExtension.create(publicOf(this.key)),
      ...more,
    ];
    const { name: subject, key } = this;
    return (await this.sign({ subject, key, notBefore: EVER_SINCE, notAfter: FOR_EVER, extensions })).cert;
  }

  private async issue(subject: string, notBefore: Date, notAfter: Date, more: x509.Extension[]) {
    const key = newKey();
    const extensions = [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      await x509.AuthorityKeyIdentifierExtension.create(publicOf(this.key)),
      ...more,
    ];
    return { ...(await this.sign({ subject, key, notBefore, notAfter, extensions })), key: pemOf(key) };
  }

  private async sign({ key, ...request }: Request): Promise<{ serial: string; cert: string }> {
    // A first digit of 1 keeps the number positive and its length fixed.
    const serial = `1${randomBytes(16).toString('hex').slice(1)}`;
    const der = this.key.export({ type: 'pkcs8', format: 'der' });
    const certificate = await x509.X509CertificateGenerator.create({
      ...request,
      serialNumber: serial,
      issuer: this.name,
      publicKey: publicOf(key),
      signingKey: await webcrypto.subtle.importKey('pkcs8', der, ALGORITHM, false, ['sign']),
      signingAlgorithm: ALGORITHM,
    });
    return { serial, cert: `${certificate.toString('pem')}\n` };
  }
}
