/**
 * Many idle relays in one program. Usage: idle-fleet.ts FILE, which holds `{ relays, status }`: each one's settings,
 * and what a real idle relay says of itself.
 *
 * Each has a real relay's code for the broker: its own TLS connection and NKey, its subscriptions, its claim to its name
 * and its statistics. Rejected: whole relays, whose stages would take more processor time than the call that is timed.
 */
import { readFileSync } from 'node:fs';
import { NEVER } from 'rxjs';
import { serveOn } from '../../../actors/runtime/service.js';
import { systemClock } from '../../../model/system-clock.js';
import { subjects } from '../../../transport/bus.js';
import { Broker } from '../../../transport/nats/broker.js';
import { NameClaim } from '../../../transport/nats/name-claim.js';
import { NatsBus } from '../../../transport/nats/nats-bus.js';
import { refuseCalls } from '../../../transport/nats/refuse-calls.js';

/** More handshakes at once would only wait for each other, and time out. */
const AT_ONCE = 20;

const { relays, status } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const log = (level, line) => level === 'info' || console.error(line);

async function startIdleRelay(settings) {
  const { name } = settings;
  const broker = Broker.persistent(settings, log, name);
  await NameClaim.take(broker, { name, role: 'relay' }, log);
  await broker.connected();
  const service = {
    role: 'relay',
    self: { name, version: '0.1.0' },
    localStages: Object.keys(status.stages),
    publishesStats: true,
    transitions$: NEVER,
    status: () => ({ ...status, name }),
    handlers: { status: () => ({ ...status, name }) },
  };
  serveOn(new NatsBus(broker), service, systemClock);
  broker.messages(subjects.tunnel(name, 'up', '*')).subscribe();
  refuseCalls(broker, name, 'It takes only paired callers.', log);
}

const waiting = [...relays];
async function startInTurn() {
  while (waiting.length > 0) await startIdleRelay(waiting.pop());
}
await Promise.all(Array.from({ length: AT_ONCE }, startInTurn));
console.log('All are connected.');
