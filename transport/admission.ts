import { finalize, Subject, takeUntil } from 'rxjs';
import { messageOf } from '../model/errors.js';
import type { Identity, Link, Refusal } from '../model/link.js';

const RECHECK_MS = 1000;

/** Hands on a link whose credential `admit` accepts, and ends it as soon as that no longer does. */
export function admitLink<In, Out>(
  link: Link<In, Out | Refusal>,
  admit: () => Identity,
  accept: (link: Link<In, Out | Refusal> & { identity: Identity }) => void,
): void {
  const refused$ = new Subject<void>();
  function check(): Identity | undefined {
    try {
      return admit();
    } catch (error) {
      link.send({ type: 'refusal', code: 'unauthorized', detail: messageOf(error) });
      link.close();
      refused$.next();
      return undefined;
    }
  }
  const identity = check();
  if (!identity) return;
  const timer = setInterval(check, RECHECK_MS).unref();
  const incoming$ = link.incoming$.pipe(
    takeUntil(refused$),
    finalize(() => clearInterval(timer)),
  );
  accept({ ...link, incoming$, identity });
}
