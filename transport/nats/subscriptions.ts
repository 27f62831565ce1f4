// Subscriptions that return once a broker allows them. It says nothing when its permissions are mended.
import type { Msg, NatsConnection } from 'nats';
import { Observable, retry, timer, type MonoTypeOperatorFunction } from 'rxjs';
import { noteGarbage } from '../../model/basics/garbage.js';

/** The library gathers a long message in a buffer that it doubles, so a burst leaves this many times its size. */
const COPIES = 4;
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
      callback(error, message) {
        if (error) return subscriber.error(error);
        subscriber.next(message);
        noteGarbage(COPIES * message.data.length);
      },
    });
    return () => subscription.unsubscribe();
  }).pipe(untilAllowed());
}
