// Keeps asking the relay who is in its call and who watches, so that the join screen says what is true now.
import { catchError, defer, EMPTY, filter, repeat, type Observable } from 'rxjs';
import type { Session } from './relay-connection.js';
import { relayConnection } from './choose-connection.js';

const ASK_MS = 1500;

/**
 * `left` settles once the relay has had this page's own goodbye. Failures are ignored: Join reports them, and it
 * can replace only the caller that was last named.
 */
export const sessionUpdates = (left: Promise<void>): Observable<Session> =>
  defer(() => left.then(() => (document.hidden ? undefined : relayConnection.openSession()))).pipe(
    catchError(() => EMPTY),
    repeat({ delay: ASK_MS }),
    filter((session) => session !== undefined),
  );
