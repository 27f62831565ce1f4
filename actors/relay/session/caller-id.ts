import type { Identity } from '../../../model/link.js';

/** An authenticated name is part of the id, so no client can pose as another. */
export const callerId = (identity: Identity | undefined, clientId: string): string =>
  `${identity?.name ?? ''} ${clientId}`;
