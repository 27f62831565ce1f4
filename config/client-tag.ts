import { createHash } from 'node:crypto';

/**
 * What both ends of a call show in `status`, so that a relay's caller can be found among the clients on a broker.
 * It is a hash, since whoever knows the id itself can replace the call.
 */
export const clientTag = (clientId: string): string =>
  createHash('sha256').update(clientId).digest('hex').slice(0, 32);
