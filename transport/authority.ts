// The relay's own small certificate authority.
import { randomBytes, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import { RELAY_NAME, type Credential } from '../config/credential.js';
import { writeAtomically } from '../config/files.js';
import type { PairingStore } from '../config/pairing-store.js';
import { readTextFile } from '../config/text-file.js';
import { FarcamError } from '../model/errors.js';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY_MS = 86_400_000;
const AUTHORITY_DAYS = 20 * 365;
/** Apple's systems refuse a server's certificate that lasts beyond 825 days. */
const SERVER_DAYS = 800;
const { subtle } = webcrypto;

const newKeys = () => subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
const keyPem = async (key: webcrypto.CryptoKey) =>
  `${x509.PemConverter.encode(await subtle.exportKey('pkcs8', key), 'PRIVATE KEY')}\n`;

const basics = (name: string, days: number) => ({
  // A first digit of 1 keeps the number positive and its length fixed.
  serialNumber: `1${randomBytes(16).toString('hex').slice(1)}`,
  subject: `CN=${name}`,
  // A board without a clock of its own may be a day behind.
  notBefore: new Date(Date.now() + (Math.min(0, days) - 1) * DAY_MS),
  notAfter: new Date(Date.now() + days * DAY_MS),
  signingAlgorithm: ALGORITHM,
});

export class Authority {
  private constructor(
    private readonly store: PairingStore,
    private readonly certificate: x509.X509Certificate,
    private readonly key: webcrypto.CryptoKey,
  ) {}

  /** Makes one if there is none. */
  static async open(store: PairingStore): Promise<Authority> {
    const [certificate, key] = [readTextFile(store.path('ca.pem')), readTextFile(store.path('ca.key'))];
    if (certificate === undefined) return Authority.create(store);
    try {
      const imported = await subtle.importKey(
        'pkcs8',
        x509.PemConverter.decodeFirst(key ?? ''),
        ALGORITHM,
        false,
        ['sign'],
      );
      return new Authority(store, new x509.X509Certificate(certificate), imported);
    } catch {
      throw new FarcamError(
        `The authority in ${store.folder} is damaged. Restore it, or remove that folder and pair every client again.`,
      );
    }
  }

  private static async create(store: PairingStore): Promise<Authority> {
    const keys = await newKeys();
    const { subject, ...rest } = basics(`Farcam authority ${randomBytes(4).toString('hex')}`, AUTHORITY_DAYS);
    const certificate = await x509.X509CertificateGenerator.createSelfSigned({
      ...rest,
      name: subject,
      keys,
      extensions: [
        new x509.BasicConstraintsExtension(true, 0, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
        await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      ],
    });
    // The key goes first, since the certificate is what shows that an authority exists.
    await writeAtomically(store.path('ca.key'), await keyPem(keys.privateKey));
    await writeAtomically(store.path('ca.pem'), `${certificate.toString('pem')}\n`);
    return new Authority(store, certificate, keys.privateKey);
  }

  async issueClient(name: string, days: number, input: boolean): Promise<Credential> {
    const { certificate, cert, key } = await this.issue(name, days, [
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.clientAuth]),
    ]);
    await this.store.save({
      id: certificate.serialNumber.toLowerCase(),
      kind: 'certificate',
      name,
      input,
      expires: certificate.notAfter.toISOString(),
    });
    return { version: 1, name, ca: this.certificate.toString('pem'), cert, key };
  }

  /** `hosts` are the names and addresses that browsers will use. */
  async issueServer(hosts: readonly string[]): Promise<void> {
    const names = [...new Set([RELAY_NAME, ...hosts])].map((value) => ({
      type: isIP(value) ? ('ip' as const) : ('dns' as const),
      value,
    }));
    const { cert, key } = await this.issue('Farcam relay', SERVER_DAYS, [
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
      new x509.SubjectAlternativeNameExtension(names),
    ]);
    await writeAtomically(this.store.path('server.pem'), cert + key);
  }

  private async issue(name: string, days: number, extensions: x509.Extension[]) {
    const { publicKey, privateKey } = await newKeys();
    const certificate = await x509.X509CertificateGenerator.create({
      ...basics(name, days),
      issuer: this.certificate.subject,
      publicKey,
      signingKey: this.key,
      extensions: [
        new x509.BasicConstraintsExtension(false, undefined, true),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        await x509.AuthorityKeyIdentifierExtension.create(this.certificate.publicKey),
        ...extensions,
      ],
    });
    return { certificate, cert: `${certificate.toString('pem')}\n`, key: await keyPem(privateKey) };
  }
}
