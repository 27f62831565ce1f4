// Puts a client or a relay on the bus: commands in; states and statistics out.
import { Subscription, type Observable } from 'rxjs';
import { COMMANDS, isCommand, type CommandInfo, type Handlers, type Role } from '../config/commands.js';
import { suggest } from '../config/suggest.js';
import { every, type Clock } from '../model/clock.js';
import { messageOf } from '../model/errors.js';
import type { Peer } from '../model/link.js';
import { subjects, type Bus, type Reply } from '../transport/bus.js';
import type { Transition } from './stage.js';

const STATS_MS = 1000;
/** If a client and a relay share a name, this lets the one that has the command answer first. */
const OTHER_ROLE_MS = 300;

export interface Service<R extends Role> {
  readonly role: R;
  readonly self: Peer;
  readonly handlers: Handlers<R>;
  readonly transitions$: Observable<Transition>;
  status(): object;
}

/** Unsubscribe to stop publishing. Commands stop when the bus closes. */
export function serveOn<R extends Role>(bus: Bus, service: Service<R>, clock: Clock): Subscription {
  const { name } = service.self;
  bus.serve(name, (command, body) =>
    run(service, command, body, clock).then(
      (result): Reply => ({ ok: true, ...result }),
      (error): Reply => ({ ok: false, error: messageOf(error) }),
    ),
  );
  const subscription = new Subscription(
    every(clock, STATS_MS, () => bus.publish(subjects.stats(name), service.status())),
  );
  subscription.add(
    service.transitions$.subscribe((transition) =>
      bus.publish(subjects.state(name, transition.stage), transition),
    ),
  );
  return subscription;
}

async function run<R extends Role>(service: Service<R>, command: string, text: string, clock: Clock) {
  if (!isCommand(command)) {
    throw new Error(
      `There is no command ${JSON.stringify(command)}.${suggest(command, Object.keys(COMMANDS))}`,
    );
  }
  const { roles, body }: CommandInfo = COMMANDS[command];
  const handlers = service.handlers as Partial<Record<string, (body: unknown) => object | Promise<object>>>;
  const handler = handlers[command];
  if (!handler) {
    await new Promise<void>((resolve) => clock.setTimeout(resolve, OTHER_ROLE_MS));
    throw new Error(`"${command}" is for a ${roles[0]}, and "${service.self.name}" is a ${service.role}.`);
  }
  const result = body.safeParse(parseJson(text));
  if (result.success) return handler(result.data);
  const [issue] = result.error.issues;
  throw new Error(
    issue?.path.length ? `"${issue.path.join('.')}": ${issue.message}.` : 'The body must be a JSON object.',
  );
}

function parseJson(text: string): unknown {
  try {
    return text.trim() === '' ? {} : JSON.parse(text);
  } catch {
    throw new Error('The body is not JSON. Send a JSON object, or nothing.');
  }
}

/** Both ends' builds, so that a measurement can be tied to the code that ran. */
export function describeVersions(client: Peer | undefined, relay: Peer | undefined) {
  return {
    client_version: client?.version ?? null,
    client_revision: client?.revision ?? null,
    server_version: relay?.version ?? null,
    server_revision: relay?.revision ?? null,
    protocol_version: (relay ?? client)?.protocolVersion,
    server_bundled_webcam_media: relay?.capabilities.includes('bundled-webcam-media') ?? null,
  };
}
