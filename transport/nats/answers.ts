/**
 * Requests whose answers can come only from whoever may hear their subject.
 *
 * A broker lets every name publish to any inbox, so an inbox is safe only while it is unknown. The library
 * numbers its inboxes in sequence, and a relay that has seen one could answer the next request in its
 * neighbour's place. Each request here has a random one.
 */
import { ErrorCode, type Msg } from 'nats';
import { Observable } from 'rxjs';
import type * as z from 'zod';
import { attempt, FarcamError } from '../../model/errors.js';
import type { Broker } from './broker.js';
import { DeniedError } from './broker-errors.js';

export class BrokerLostError extends FarcamError {
  constructor() {
    super('Lost the NATS broker.');
  }
}

/** Sends the request on subscription. It completes only if nobody listens, so the subscriber sets the deadline. */
export function answersTo(broker: Broker, subject: string, body = ''): Observable<Msg> {
  return new Observable((subscriber) => {
    const { connection } = broker;
    if (!connection) return subscriber.error(new BrokerLostError());
    const inbox = broker.newInbox();
    const listening = connection.subscribe(inbox, {
      callback(error, message) {
        // A denial also comes by `denied$`.
        if (error) return;
        if (String(message.headers?.code) === String(ErrorCode.NoResponders)) subscriber.complete();
        else subscriber.next(message);
      },
    });
    subscriber.add(() => listening.unsubscribe());
    subscriber.add(
      broker.denied$.subscribe(
        (denial) => [subject, inbox].includes(denial.subject) && subscriber.error(new DeniedError(denial)),
      ),
    );
    subscriber.add(
      broker.connection$.subscribe((now) => now === connection || subscriber.error(new BrokerLostError())),
    );
    connection.publish(subject, body, { reply: inbox });
  });
}

/** Undefined unless the message is JSON of that shape. */
export const bodyOf = <T>(message: { json(): unknown }, schema: z.ZodType<T>): T | undefined =>
  attempt(() => schema.parse(message.json()));

/**
 * A broker does not check where a request asks to be answered. Without this check, its sender could have a
 * service publish on the service's own subjects, or on the broker's, where the sender itself may not.
 */
export const isInbox = (reply: string): boolean =>
  !/^(\$|farcam\.[^.]+\.(ctl|state|stats|inspect|media|tunnel)(\.|$))/.test(reply);
