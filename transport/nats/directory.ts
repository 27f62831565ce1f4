/**
 * Who is on the broker now, and who was.
 *
 * Every name may answer the services API, and may claim any name there. So its answers only say whom to ask.
 * A service is listed as online once it has answered `status` on its own subject, which no other may hear.
 */
import { setImmediate } from 'node:timers/promises';
import { RequestStrategy, type Msg, type NatsConnection, type QueuedIterator } from 'nats';
import { lastValueFrom, takeUntil, takeWhile, tap, timer } from 'rxjs';
import * as z from 'zod';
import { name as nameSchema } from '../../config/settings/values.js';
import { FarcamError } from '../../model/errors.js';
import { subjects, type Summary } from '../bus.js';
import { answersTo, bodyOf } from './answers.js';
import type { Broker } from './broker.js';
import { DeniedError, throwIfDenied } from './broker-errors.js';
import { lastStates } from './last-state.js';

export const SERVICE = 'farcam';
/** How long the first answer to a list may take. */
const ANSWER_MS = 3000;
/** The least silence after an answer that ends a list. */
const MIN_QUIET_MS = 150;
/** Each round of questions ends by then, even if answers still come. */
const MAX_LIST_MS = 10_000;

const role = z.enum(['relay', 'client', 'gateway']);
const announcement = z.object({ version: z.string(), metadata: z.object({ name: nameSchema, role }) });
const status = z.object({
  role,
  health: z.string(),
  detail: z.string(),
  stages: z.record(z.string(), z.unknown()).default({}),
});

export interface Listed extends Summary {
  name: string;
  role: string;
  online: boolean;
  stages: string[];
  version?: string | undefined;
  last_seen?: string;
}

/** The versions that were announced for each role of one name. */
type Claims = Map<string, Set<string>>;

/**
 * Every answer to a request. Nobody knows how many will come, so they end with a silence. It must last twice
 * the longest wait for an answer so far, since long waits show a busy computer or a distant broker.
 */
async function allAnswers(connection: NatsConnection, subject: string): Promise<Msg[]> {
  let lastMs = performance.now();
  let quietMs = MIN_QUIET_MS;
  const options = { strategy: RequestStrategy.Timer, maxWait: MAX_LIST_MS };
  const incoming = (await connection.requestMany(subject, '', options)) as QueuedIterator<Msg>;
  const answers: Msg[] = [];
  // If this process was the one held up, answers lie unread. A round trip to the broker brings them in.
  const endIfQuiet = async (): Promise<void> => {
    const count = answers.length;
    await connection.flush().catch(() => {});
    await setImmediate();
    if (answers.length === count) incoming.stop();
  };
  const endAfter = (ms: number) => setTimeout(() => void endIfQuiet(), ms);
  let timer = endAfter(ANSWER_MS);
  try {
    for await (const answer of incoming) {
      answers.push(answer);
      clearTimeout(timer);
      quietMs = Math.max(quietMs, 2 * (performance.now() - lastMs));
      lastMs = performance.now();
      timer = endAfter(quietMs);
    }
  } finally {
    clearTimeout(timer);
  }
  return answers;
}

/** By name. */
async function announced(connection: NatsConnection): Promise<Map<string, Claims>> {
  const names = new Map<string, Claims>();
  for (const message of await allAnswers(connection, `$SRV.STATS.${SERVICE}`)) {
    const { version = '', metadata } = bodyOf(message, announcement) ?? {};
    if (!metadata) continue;
    const claims = names.get(metadata.name) ?? new Map<string, Set<string>>();
    names.set(
      metadata.name,
      claims.set(metadata.role, (claims.get(metadata.role) ?? new Set<string>()).add(version)),
    );
  }
  return names;
}

/** What the name itself says of the roles that were claimed for it. */
async function confirmed(broker: Broker, name: string, claims: Claims): Promise<Listed[]> {
  const found = new Map<string, Listed>();
  const take = (message: Msg): void => {
    const answer = bodyOf(message, status);
    if (!answer || !claims.has(answer.role)) return;
    // The service's own announcement is among these, so a version that all agree on is true.
    const [version, disputed] = claims.get(answer.role) ?? [];
    const stages = Object.keys(answer.stages).sort();
    found.set(answer.role, {
      name,
      online: true,
      ...answer,
      stages,
      version: disputed === undefined ? version : undefined,
    });
  };
  const answers$ = answersTo(broker, subjects.control(name, 'status')).pipe(
    tap(take),
    takeWhile(() => found.size < claims.size),
    takeUntil(timer(MAX_LIST_MS)),
  );
  await lastValueFrom(answers$, { defaultValue: undefined });
  return [...found.values()];
}

/** A user who may command only some names gets those. */
async function present(broker: Broker, connection: NatsConnection): Promise<Listed[]> {
  const names = [...(await announced(connection))];
  const results = await Promise.allSettled(names.map(([name, claims]) => confirmed(broker, name, claims)));
  const [first] = results;
  if (first?.status === 'rejected' && results.every((each) => each.status === 'rejected')) throw first.reason;
  return results.flatMap((each) => (each.status === 'fulfilled' ? each.value : []));
}

/** Nobody there, and no bucket to read, both come as errors. */
function none(error: unknown): never[] {
  if (error instanceof DeniedError) throw error;
  throwIfDenied(error);
  return [];
}

export async function listServices(broker: Broker): Promise<Listed[]> {
  const { connection } = broker;
  const lost = new FarcamError('Lost the NATS broker before the list was complete.');
  if (!connection) throw lost;
  // The bucket comes first. Every name sees the inbox of the services API, and could guess the library's next ones.
  const before = connection.info?.jetstream ? await lastStates(connection).catch(none) : [];
  const now = await present(broker, connection).catch(none);
  if (connection.isClosed()) throw lost;
  const online = new Set(now.map(({ name, role }) => `${name} ${role}`));
  const gone = before
    .filter(({ name, role }) => !online.has(`${name} ${role}`))
    .map((state) => ({ ...state, online: false, stages: [] }));
  return [...now, ...gone].sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
}
