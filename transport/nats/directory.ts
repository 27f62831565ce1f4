// Who is on the broker now, by the services API, and who was, from a key-value bucket if JetStream runs.
import { RequestStrategy, type KV, type NatsConnection } from 'nats';
import { z } from 'zod';
import { FarcamError } from '../../model/errors.js';
import type { Served } from '../bus.js';
import type { Broker } from './broker.js';
import { throwIfDenied } from './broker-errors.js';

export const SERVICE = 'farcam';
const BUCKET = 'farcam';
const LOOK_MS = 1000;
/** How old `last_seen` may be, and how often a missing bucket is tried again. */
const REFRESH_MS = 15_000;
/** A list ends when nobody has answered for this long. */
const QUIET_MS = 150;
const LIST_MS = 800;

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
  connection.jetstream({ timeout: LIST_MS }).views.kv(BUCKET, { history: 1, max_bytes: 16 << 20 });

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

function parsed<T>(schema: z.ZodType<T>, message: { json(): unknown }): T | undefined {
  try {
    return schema.parse(message.json());
  } catch {
    return undefined;
  }
}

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

async function present(connection: NatsConnection): Promise<Listed[]> {
  const found = new Map<string, Listed>();
  const options = { strategy: RequestStrategy.JitterTimer, jitter: QUIET_MS, maxWait: LIST_MS };
  for await (const message of await connection.requestMany(`$SRV.STATS.${SERVICE}`, '', options)) {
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
