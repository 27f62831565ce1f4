import { Subject } from 'rxjs';
import type { ClientMessage, Link, LinkToClient, LinkToRelay, RelayMessage } from '../model/link.js';

function end<In, Out>(incoming$: Subject<In>, outgoing$: Subject<Out>): Link<In, Out> {
  // Each side finishes what it is doing before the other answers, as over a socket.
  const close = () => queueMicrotask(() => outgoing$.complete());
  return { incoming$, send: (message) => queueMicrotask(() => outgoing$.next(message)), close, abort: close };
}

/** Returns a function to open a stream to a relay in this process. */
export const localDialer = (accept: (link: LinkToClient) => void) => (): LinkToRelay => {
  const up$ = new Subject<ClientMessage>();
  const down$ = new Subject<RelayMessage>();
  accept(end(up$, down$));
  return end(down$, up$);
};
