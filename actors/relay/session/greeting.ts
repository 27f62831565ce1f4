// What the relay makes of a caller's Hello, and how it says no.
import type { Caller } from '../../../machines/relay/epoch-clock-types.js';
import type { Hello, Identity, LinkToClient, Refusal } from '../../../model/link.js';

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
  lowLatency: hello.lowLatency ?? false,
});

export const busyWith = (caller: string): Omit<Refusal, 'type'> => ({
  code: 'busy',
  detail: `The relay is in a call with ${caller}.`,
  caller,
});

export function refuse(link: LinkToClient, refusal: Omit<Refusal, 'type'>): void {
  link.send({ type: 'refusal', ...refusal });
  link.close();
}
