// What the relay makes of a caller's Hello, and how it says no.
import type { Caller } from '../../../machines/relay/epoch-clock-types.js';
import { LOW_LATENCY, PROTOCOL_VERSION } from '../../../model/link.js';
import type { Hello, Identity, LinkToClient, Peer, Refusal } from '../../../model/link.js';

/** An authenticated name is part of the id, so no client can pose as another. */
export const callerId = (identity: Identity | undefined, clientId: string): string =>
  `${identity?.name ?? ''} ${clientId}`;

/** An authenticated name replaces the claimed one. */
export const callerOf = ({ identity }: LinkToClient, hello: Hello): Caller => ({
  clientId: callerId(identity, hello.clientId),
  name: identity?.name ?? hello.peer.name,
  attempt: hello.attempt,
  takeOver: hello.takeOver,
  takeOverFrom: hello.takeOverFrom,
  lowLatency: hello.peer.capabilities.includes(LOW_LATENCY),
});

/** Undefined for a client that speaks this relay's protocol. */
export function incompatibility({ protocolVersion }: Peer): string | undefined {
  if (protocolVersion === PROTOCOL_VERSION) return undefined;
  const older = protocolVersion < PROTOCOL_VERSION ? 'client' : 'relay';
  return `The client speaks protocol ${protocolVersion} and the relay ${PROTOCOL_VERSION}. Upgrade the ${older}.`;
}

export const busyWith = (caller: string): Omit<Refusal, 'type'> => ({
  code: 'busy',
  detail: `The relay is in a call with ${caller}. Add --take-over to replace it.`,
  caller,
});

export function refuse(link: LinkToClient, refusal: Omit<Refusal, 'type'>): void {
  link.send({ type: 'refusal', ...refusal });
  link.close();
}
