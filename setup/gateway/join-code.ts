/**
 * The code that carries an enrolment from the gateway to its relay: "farcam1:", then Base64 of a checksum and JSON.
 *
 * Nothing in it means anything to a shell. Base64's URL form would not do: a piece of a wrapped code could
 * begin with "-", and be taken for a flag.
 */
import { createHash, X509Certificate } from 'node:crypto';
import * as z from 'zod';
import { parseHost } from '../../config/net/address.js';
import { attempt, UsageError } from '../../model/errors.js';
import { isRelayName } from '../../model/gateway.js';
import { isUserSeed } from './keys.js';

const VERSION = 1;
/** The checksum finds a code that was damaged in copying. It does not authenticate the code. */
const CHECKSUM_BYTES = 6;
/** What terminals, mail and chat put around a long line and into it. */
const WRAPPING = /[\s\p{Cf}"'`\\>|\u2018-\u201f«»]/gu;

export interface Enrolment {
  domain: string;
  name: string;
  /** The relay's secret. The gateway does not keep it. */
  seed: string;
  /** In PEM. */
  brokerCertificate: string;
}

const schema = z.object({
  domain: z.string().refine((domain) => attempt(() => parseHost(domain)) === domain),
  name: z.string().refine(isRelayName),
  seed: z.string().refine(isUserSeed),
  /** DER, in Base64. */
  certificate: z.string(),
});

const checksumOf = (bytes: Buffer): Buffer =>
  createHash('sha256').update(bytes).digest().subarray(0, CHECKSUM_BYTES);

export function formatJoinCode({ domain, name, seed, brokerCertificate }: Enrolment): string {
  const certificate = new X509Certificate(brokerCertificate).raw.toString('base64');
  const json = JSON.stringify({ domain, name, seed, certificate });
  // Spaces fill the last group of Base64, which then needs no "=" and has no spare bits.
  const body = Buffer.from(json.padEnd(Math.ceil(json.length / 3) * 3));
  return `farcam${VERSION}:${Buffer.concat([checksumOf(body), body]).toString('base64')}`;
}

/** `pasted` may also be the whole command. No error quotes it. */
export function parseJoinCode(pasted: string): Enrolment {
  const [, version, base64 = ''] = /farcam(\d+):([A-Za-z\d+/]*)/.exec(pasted.replace(WRAPPING, '')) ?? [];
  if (version === undefined)
    throw new UsageError(
      `That is not a join code, which begins with "farcam${VERSION}:". On the gateway, "sudo farcam setup --enrol NAME" prints one.`,
    );
  if (Number(version) !== VERSION)
    throw new UsageError('The join code is from a newer Farcam. Upgrade Farcam on this computer.');
  const bytes = Buffer.from(base64, 'base64');
  const body = bytes.subarray(CHECKSUM_BYTES);
  if (!checksumOf(body).equals(bytes.subarray(0, CHECKSUM_BYTES)))
    throw new UsageError(
      'The join code is cut short or mistyped. Copy all of it again. If it takes several lines, put it in quotes.',
    );
  const enrolment = attempt(() => {
    const { certificate, ...rest } = schema.parse(JSON.parse(body.toString()));
    return { ...rest, brokerCertificate: new X509Certificate(Buffer.from(certificate, 'base64')).toString() };
  });
  if (!enrolment) throw new UsageError('The join code holds no enrolment. Enrol the relay again.');
  return enrolment;
}
