// A process's entry in the NATS services API.
import { randomUUID } from 'node:crypto';
import type { NatsConnection } from 'nats';
import { NEVER, Observable, switchMap, type Subscription } from 'rxjs';
import { subjects, type Listable } from '../bus.js';
import type { Broker } from './broker.js';
import { SERVICE } from './directory.js';
import { untilAllowed } from './subscriptions.js';

/** It goes on across reconnections, and returns after a refusal. Unsubscribe to stop. */
export function keepRegistered(broker: Broker, served: Listable): Subscription {
  const on = (connection: NatsConnection) => registration(broker, connection, served).pipe(untilAllowed());
  return broker.connection$
    .pipe(switchMap((connection) => (connection ? on(connection) : NEVER)))
    .subscribe();
}

/** Fails when the broker denies any of its subjects. */
function registration(broker: Broker, connection: NatsConnection, served: Listable): Observable<never> {
  const { name, role, version, stages } = served;
  const commands = subjects.control(name, '*');
  return new Observable((subscriber) => {
    const register = async (): Promise<void> => {
      const service = await connection.services.add({
        name: SERVICE,
        version,
        description: `Farcam ${role}`,
        metadata: { name, role, stages: stages.join(' ') },
        statsHandler: () => Promise.resolve(served.summary()),
        // A queue of its own, since each process of a name has other commands.
        queue: randomUUID(),
      });
      // The endpoint only shows and counts commands. The bus answers them.
      service.addEndpoint('ctl', { subject: commands, handler() {} });
      subscriber.add(() => void service.stop());
      await service.stopped;
    };
    register().then(
      () => subscriber.error(new Error('The service was stopped.')),
      (error) => subscriber.error(error),
    );
    // When a reload takes a subject away, the broker names no queue, and the library misses the loss.
    return broker.denied$.subscribe((denial) => denial.subject === commands && subscriber.error(denial));
  });
}
