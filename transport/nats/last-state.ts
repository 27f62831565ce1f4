// The last state of each service, in a key-value bucket where JetStream runs.
import type { KV, NatsConnection } from 'nats';
import * as z from 'zod';
import type { Listable } from '../bus.js';
import { bodyOf } from './answers.js';
import type { Broker } from './broker.js';

const BUCKET = 'farcam';
const LOOK_MS = 1000;
/** How old `last_seen` may be, and how often a missing bucket is tried again. */
const REFRESH_MS = 15_000;
/** How long each answer of JetStream may take. */
const ANSWER_MS = 3000;

const stored = z.object({
  version: z.literal(1),
  health: z.string(),
  detail: z.string(),
  last_seen: z.string(),
});

/** Opens the bucket, and makes it if there is none. */
const bucket = (connection: NatsConnection): Promise<KV> =>
  connection.jetstream({ timeout: ANSWER_MS }).views.kv(BUCKET, { history: 1, max_bytes: 16 << 20 });

/** Returns a function to stop. */
export function keepLastState(broker: Broker, served: Listable): () => void {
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

/** The broker vouches for each name and role, since they are the key. */
export async function lastStates(connection: NatsConnection) {
  const found = [];
  for await (const entry of await (await bucket(connection)).history()) {
    const [name = '', role = ''] = entry.key.split('.');
    const state = bodyOf(entry, stored);
    if (state)
      found.push({ name, role, health: state.health, detail: state.detail, last_seen: state.last_seen });
  }
  return found;
}
