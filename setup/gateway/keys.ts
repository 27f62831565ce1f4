// Makes the keys of a gateway and of its relays. Nothing here touches a file.
import { KeyObject, randomBytes, webcrypto } from 'node:crypto';
import { createRequire } from 'node:module';
import { isIP } from 'node:net';
import { attempt } from '../../model/errors.js';
import { ALGORITHM, EVER_SINCE, FOR_EVER } from '../../transport/pairing/certificate-terms.js';

const TURN_SECRET_BYTES = 32;

export interface GatewaySecrets {
  /** In PEM. It signs itself, so it is also what relays take as `--nats-ca`. */
  brokerCertificate: string;
  brokerKey: string;
  turnSecret: string;
  gatewaySeed: string;
  operatorSeed: string;
}

/** The library exports `nkeys` without a type. */
interface NKeys {
  createUser(): { getSeed(): Uint8Array };
  fromSeed(seed: Uint8Array): { getPublicKey(): string };
}

/** Loaded on first use, since every command loads this file. */
const nkeys = (): NKeys => (createRequire(import.meta.url)('nats') as { nkeys: NKeys }).nkeys;

/** The secret half of a NATS user's key. */
export const newSeed = (): string => Buffer.from(nkeys().createUser().getSeed()).toString();

/** The half that the broker knows. Throws if the seed is damaged. */
export const publicKeyOf = (seed: string): string => nkeys().fromSeed(Buffer.from(seed)).getPublicKey();

export const isUserSeed = (seed: string): boolean => attempt(() => publicKeyOf(seed))?.[0] === 'U';

/** It also holds the names under the domain, and serves as a client's, so that a cluster's nodes can share it. */
export async function newBrokerCertificate(
  domain: string,
): Promise<Pick<GatewaySecrets, 'brokerCertificate' | 'brokerKey'>> {
  // It is slow to load, and every command loads this file.
  const x509 = await import('@peculiar/x509');
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const hosts = [domain, ...(isIP(domain) ? [] : [`*.${domain}`]), '127.0.0.1'];
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    // A first digit of 1 keeps the number positive.
    serialNumber: `1${randomBytes(8).toString('hex').slice(1)}`,
    name: 'CN=Farcam broker',
    notBefore: EVER_SINCE,
    notAfter: FOR_EVER,
    keys,
    signingAlgorithm: ALGORITHM,
    extensions: [
      new x509.ExtendedKeyUsageExtension([
        x509.ExtendedKeyUsage.serverAuth,
        x509.ExtendedKeyUsage.clientAuth,
      ]),
      new x509.SubjectAlternativeNameExtension(
        hosts.map((value) => ({ type: isIP(value) ? ('ip' as const) : ('dns' as const), value })),
      ),
    ],
  });
  return {
    brokerCertificate: `${certificate.toString('pem')}\n`,
    brokerKey: KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}

export const newGatewaySecrets = async (domain: string): Promise<GatewaySecrets> => ({
  ...(await newBrokerCertificate(domain)),
  turnSecret: randomBytes(TURN_SECRET_BYTES).toString('hex'),
  gatewaySeed: newSeed(),
  operatorSeed: newSeed(),
});
