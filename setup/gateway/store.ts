// All that a gateway must not lose: its keys, and who is enrolled. Every other file is made from this one.
import * as z from 'zod';
import { PRIVATE_FILE } from '../../config/files.js';
import { GATEWAY } from '../../config/service.js';
import { attempt, FarcamError } from '../../model/errors.js';
import { isRelayName } from '../../model/gateway.js';
import { certificateIn, keyIn } from '../../transport/pairing/certificates.js';
import type { Root } from '../root.js';
import { isUserSeed } from './keys.js';

const VERSION = 1;

const schema = z.object({
  version: z.literal(VERSION),
  domain: z.string().regex(/^[\w.-]+$/),
  /** Only behind a NAT. One that was `given` by its flag is never replaced by what DNS says. */
  publicAddress: z.object({ address: z.ipv4(), given: z.boolean() }).optional(),
  secrets: z.object({
    brokerCertificate: z.string().refine(certificateIn),
    brokerKey: z.string().refine(keyIn),
    turnSecret: z.string().regex(/^\w+$/),
    gatewaySeed: z.string().refine(isUserSeed),
    operatorSeed: z.string().refine(isUserSeed),
  }),
  relays: z.array(
    z.object({
      name: z.string().refine(isRelayName),
      publicKey: z.string().regex(/^U[A-Z2-7]{55}$/),
      enrolled: z.iso.datetime(),
    }),
  ),
});

export type GatewayStore = Omit<z.output<typeof schema>, 'version'>;

/** Undefined if this computer has never been a gateway. */
export function readStore(root: Root): GatewayStore | undefined {
  const bytes = root.read(GATEWAY.store);
  if (!bytes) return undefined;
  const { data } = schema.safeParse(attempt((): unknown => JSON.parse(bytes.toString())));
  if (data) return data;
  throw new FarcamError(
    `${GATEWAY.store} is damaged or from a newer Farcam. Restore it or upgrade. If you remove it, every relay must be enrolled again.`,
  );
}

export const writeStore = (root: Root, store: GatewayStore): void =>
  root.write(GATEWAY.store, `${JSON.stringify({ version: VERSION, ...store }, null, 2)}\n`, {
    mode: PRIVATE_FILE,
  });
