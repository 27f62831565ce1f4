import { X509Certificate } from 'node:crypto';
import * as z from 'zod';
import { UsageError } from '../../model/errors.js';
import { clockReading, formatTime } from './calendar.js';
import { readTextFile } from '../text-file.js';

const schema = z.object({
  version: z.literal(1),
  name: z.string(),
  ca: z.string(),
  cert: z.string(),
  key: z.string(),
});

/** All that a client needs to call one relay, in PEM. */
export type Credential = z.output<typeof schema>;

/** The name in every relay's certificate. The authority is the relay's own, so its address may change freely. */
export const RELAY_NAME = 'relay.farcam.invalid';

export function readCredential(path: string): Credential {
  const content = readTextFile(path);
  if (content === undefined)
    throw new UsageError(`The credential ${path} does not exist. "farcam pair NAME" on the relay makes one.`);
  let credential: Credential, validTo: string;
  try {
    credential = schema.parse(JSON.parse(content));
    ({ validTo } = new X509Certificate(credential.cert));
  } catch {
    // The cause is left out, since it could quote the key.
    throw new UsageError(
      `${path} is not a Farcam credential of version 1. Copy the whole file that "farcam pair" wrote.`,
    );
  }
  if (Date.parse(validTo) < Date.now())
    throw new UsageError(
      `The credential ${path} expired on ${formatTime(Date.parse(validTo))}. ${clockReading()} If that is right, pair again.`,
    );
  return credential;
}
