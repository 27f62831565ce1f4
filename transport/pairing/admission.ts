import { Subject, takeUntil } from 'rxjs';
import { FarcamError, messageOf } from '../../model/errors.js';
import type { Identity, Link, Refusal } from '../../model/link.js';
import type { Connection } from './guarded-port.js';

/** How often a credential is checked again. Revoking must take effect within a second. */
export const RECHECK_MS = 500;

/** The connection or tunnel that carries a link. */
export type LinkOrigin = Omit<Connection, 'socket'> & { socket: { destroy(): unknown } };

/**
 * Hands on a link whose credential `admit` accepts, and ends it as soon as that no longer does, or answers with
 * another name or other rights: whoever has taken the link, or a UDP connection made through it, keeps the first answer.
 * `admit` refuses by throwing, and answers with no identity where nobody needs one.
 */
export function admitLink<In, Out>(
  link: Link<In, Out | Refusal>,
  connection: LinkOrigin,
  admit: () => Identity | undefined,
  accept: (link: Link<In, Out | Refusal> & { identity: Identity | undefined }) => void,
): void {
  const refused$ = new Subject<void>();
  function check(before?: Identity): { identity: Identity | undefined } | undefined {
    try {
      const identity = admit();
      if (before && (before.name !== identity?.name || before.input !== identity.input))
        throw new FarcamError(
          `The pairing of "${before.name}" has changed, as when its browser opens another link. Reload the page, or call again.`,
        );
      return { identity };
    } catch (error) {
      if (before) before.withdrawn = true;
      connection.refused(messageOf(error));
      link.send({ type: 'refusal', code: 'unauthorized', detail: messageOf(error) });
      link.close();
      refused$.next();
      return undefined;
    }
  }
  const admitted = check();
  if (!admitted) return void (connection.ask() || connection.socket.destroy());
  const release = connection.admit();
  const timer = admitted.identity && setInterval(check, RECHECK_MS, admitted.identity).unref();
  const incoming$ = link.incoming$.pipe(takeUntil(refused$));
  const ended = (): void => {
    clearInterval(timer);
    release();
  };
  incoming$.subscribe({ error: ended, complete: ended });
  accept({ ...link, incoming$, ...admitted });
}
