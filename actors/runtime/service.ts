// Puts a client or a relay on the bus: commands in; states and statistics out.
import { Subscription } from 'rxjs';
import type { CommandInfo } from '../../config/commands/command-info.js';
import { COMMANDS, isCommand } from '../../config/commands/commands.js';
import { suggest } from '../../config/settings/suggest.js';
import { every, pause, type Clock } from '../../model/clock.js';
import { messageOf } from '../../model/errors.js';
import { MAX_CONTROL_BYTES } from '../../model/limits.js';
import type { CommandWay } from '../../model/operator.js';
import { subjects, type Outlet, type Reply } from '../../transport/bus.js';
import type { Service } from './assembly.js';

const STATS_MS = 1000;
/** If several processes share a name, this lets the one that has the command answer first. */
const OTHERS_FIRST_MS = 300;

interface Request {
  command: string;
  text: string;
  awaited: boolean;
  way: CommandWay;
}

type Handler = (body: unknown, way: CommandWay) => object | Promise<object>;

/** Unsubscribe to stop publishing. Commands stop when the bus closes. */
export function serveOn(bus: Outlet, service: Service, clock: Clock): Subscription {
  const { role, self } = service;
  const { name } = self;
  bus.serve({
    name,
    role,
    version: self.version,
    stages: service.localStages,
    respond: (command, body, awaited) =>
      replyTo(service, { command, text: body, awaited, way: bus.way }, clock),
    summary() {
      const { health, detail } = service.status();
      return { health, detail };
    },
  });
  const subscription = new Subscription(
    every(
      clock,
      STATS_MS,
      () => service.publishesStats && bus.publish(subjects.stats(name), service.status()),
    ),
  );
  subscription.add(
    service.transitions$.subscribe((transition) => {
      bus.publish(subjects.state(name, transition.stage), transition);
      bus.publish(subjects.inspect(name), { role, ...transition });
    }),
  );
  subscription.add(
    service.callerTransitions$?.subscribe((transition) =>
      bus.publish(subjects.inspect(name), { role: 'caller', ...transition }),
    ),
  );
  return subscription;
}

/** Undefined when the command is another process's to answer. */
export const replyTo = (service: Service, request: Request, clock: Clock): Promise<Reply | undefined> =>
  run(service, request, clock).then(
    (result): Reply | undefined => result && { ok: true, ...result },
    (error): Reply => ({ ok: false, error: messageOf(error) }),
  );

async function run(service: Service, { command, text, awaited, way }: Request, clock: Clock) {
  if (!isCommand(command)) {
    throw new Error(
      `There is no command ${JSON.stringify(command)}.${suggest(command, Object.keys(COMMANDS))}`,
    );
  }
  const { roles, body }: CommandInfo = COMMANDS[command];
  const handler = (service.handlers as Partial<Record<string, Handler>>)[command];
  if (!handler) {
    if (service.overview().commands.includes(command)) return undefined;
    await pause(clock, OTHERS_FIRST_MS);
    if (roles.includes(service.role))
      throw new Error(`The stage of "${service.self.name}" that answers "${command}" is not running.`);
    throw new Error(`"${command}" is for a ${roles[0]}, and "${service.self.name}" is a ${service.role}.`);
  }
  // JetStream replies to any subject that it is asked to. Its replies must not pass for commands.
  const result = (awaited ? body : body.strict()).safeParse(parseJson(text));
  if (result.success) return handler(result.data, way);
  const [issue] = result.error.issues;
  throw new Error(
    issue?.path.length ? `"${issue.path.join('.')}": ${issue.message}.` : 'The body must be a JSON object.',
  );
}

function parseJson(text: string): unknown {
  if (text.length > MAX_CONTROL_BYTES) throw new Error(`The body is over ${MAX_CONTROL_BYTES >> 10} kB.`);
  try {
    return text.trim() === '' ? {} : JSON.parse(text);
  } catch {
    throw new Error('The body is not JSON. Send a JSON object, or nothing.');
  }
}
