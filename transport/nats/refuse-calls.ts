import type { Subscription } from 'rxjs';
import type { Log } from '../../model/ports.js';
import type { Broker } from './broker.js';
import { natsListener } from './nats-call.js';

/** Tells each caller through the broker why it is turned away. Unsubscribe to stop. */
export function refuseCalls(broker: Broker, relay: string, detail: string, log: Log): Subscription {
  return natsListener(broker, relay, (link) => {
    log('warn', `Refused a call from "${link.identity?.name}". ${detail}`, 'nats-call-refused');
    link.send({ type: 'refusal', code: 'unauthorized', detail });
    link.close();
  });
}
