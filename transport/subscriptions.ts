// Subscriptions that return once a broker allows them. It says nothing when its permissions are mended.
import type { Msg, NatsConnection } from 'nats';
import { Observable, retry, timer, type MonoTypeOperatorFunction } from 'rxjs';

const FIRST_RETRY_MS = 250;
/** The broker logs each refusal, so a lasting one is tried seldom. */
const LONGEST_RETRY_MS = 4000;

export const untilAllowed = <T>(): MonoTypeOperatorFunction<T> =>
  retry({
    delay: (_, failures) => timer(Math.min(FIRST_RETRY_MS * 2 ** (failures - 1), LONGEST_RETRY_MS)),
    resetOnSuccess: true,
  });

export function messagesOn(connection: NatsConnection, subject: string): Observable<Msg> {
  return new Observable<Msg>((subscriber) => {
    if (connection.isClosed()) return subscriber.complete();
    const subscription = connection.subscribe(subject, {
      callback: (error, message) => (error ? subscriber.error(error) : subscriber.next(message)),
    });
    return () => subscription.unsubscribe();
  }).pipe(untilAllowed());
}
