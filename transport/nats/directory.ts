// Who is on the broker now, by the services API, and who was, from a key-value bucket if JetStream runs.
import { setImmediate } from 'node:timers/promises';
import { RequestStrategy, type KV, type Msg, type NatsConnection, type QueuedIterator } from 'nats';
import * as z from 'zod';
import { attempt, FarcamError } from '../../model/errors.js';
import type { Served } from '../bus.js';
import type { Broker } from './broker.js';
import { throwIfDenied } from './broker-errors.js';

export const SERVICE = 'farcam';
const BUCKET = 'farcam';
const LOOK_MS = 1000;
/** How old `last_seen` may be, and how often a missing bucket is tried again. */
const REFRESH_MS = 15_000;
/** How long the first answer to a list may take, and each answer of JetStream. */
const ANSWER_MS = 3000;
/** The least silence after an answer that ends a list. */
const MIN_QUIET_MS = 150;
/** A list ends by then, even if answers still come. */
const MAX_LIST_MS = 10_000;

const summary = z.object({ health: z.string(), detail: z.string() });
const stored = summary.extend({ version: z.literal(1), last_seen: z.string() });
const stats = z.object({
  version: z.string(),
  metadata: z.object({ name: z.string(), role: z.string(), stages: z.string() }),
  endpoints: z.tuple([z.object({ data: summary })]),
});

export interface Listed extends z.output<typeof summary> {
  name: string;
  role: string;
  online: boolean;
  stages: string[];
  version?: string;
  last_seen?: string;
}

/** Opens the bucket, and makes it if there is none. */
const bucket = (connection: NatsConnection): Promise<KV> =>
  connection.jetstream({ timeout: ANSWER_MS }).views.kv(BUCKET, { history: 1, max_bytes: 16 << 20 });

/** Returns a function to stop. */
export function keepLastState(broker: Broker, served: Served): () => void {
  let last = { health: '', atMs: -Infinity };
  const look = (): void => {
    const { connection } = broker;
    const { health, detail } = served.summary();
    if (
      !connection?.info?.jetstream ||
      (health === last.health && performance.now() - last.atMs < REFRESH_MS)
    )
      return;
    last = { health, atMs: performance.now() };
    const value = JSON.stringify({ version: 1, health, detail, last_seen: new Date().toISOString() });
    const key = `${served.name}.${served.role}`;
    // A name that is confined may write its key, but may not open the bucket.
    connection
      .jetstream()
      .publish(`$KV.${BUCKET}.${key}`, value)
      .catch(async () => (await bucket(connection)).put(key, value))
      .catch(() => {});
  };
  const timer = setInterval(look, LOOK_MS).unref();
  const connecting = broker.online$.subscribe(look);
  return () => (clearInterval(timer), connecting.unsubscribe());
}

const parsed = <T>(schema: z.ZodType<T>, message: { json(): unknown }): T | undefined =>
  attempt(() => schema.parse(message.json()));

async function remembered(connection: NatsConnection): Promise<Listed[]> {
  const found: Listed[] = [];
  for await (const entry of await (await bucket(connection)).history()) {
    const [name = '', role = ''] = entry.key.split('.');
    const state = parsed(stored, entry);
    if (state)
      found.push({
        name,
        role,
        online: false,
        stages: [],
        health: state.health,
        detail: state.detail,
        last_seen: state.last_seen,
      });
  }
  return found;
}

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

async function present(connection: NatsConnection): Promise<Listed[]> {
  const found = new Map<string, Listed>();
  for (const message of await allAnswers(connection, `$SRV.STATS.${SERVICE}`)) {
    const answer = parsed(stats, message);
    if (!answer) continue;
    const { name, role, stages } = answer.metadata;
    const others = found.get(`${name} ${role}`)?.stages ?? [];
    found.set(`${name} ${role}`, {
      name,
      role,
      online: true,
      stages: [...others, ...stages.split(' ')].sort(),
      version: answer.version,
      ...answer.endpoints[0].data,
    });
  }
  return [...found.values()];
}

export async function listServices(connection: NatsConnection): Promise<Listed[]> {
  // Nobody there, and no bucket to read, both come as errors.
  const none = (error: unknown): Listed[] => {
    throwIfDenied(error);
    return [];
  };
  const [now, before] = await Promise.all([
    present(connection).catch(none),
    connection.info?.jetstream ? remembered(connection).catch(none) : [],
  ]);
  if (connection.isClosed()) throw new FarcamError('Lost the NATS broker before the list was complete.');
  const gone = before.filter((old) => !now.some(({ name, role }) => name === old.name && role === old.role));
  return [...now, ...gone].sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
}
