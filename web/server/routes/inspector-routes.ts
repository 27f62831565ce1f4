// Feeds the inspector page from a bus, and passes its commands on.
import { map, merge, type Subscription } from 'rxjs';
import type { WebSocket } from 'ws';
import { isCommand } from '../../../config/commands/commands.js';
import { name as nameSchema } from '../../../config/settings/values.js';
import { messageOf } from '../../../model/errors.js';
import { NobodyAnswersError, type Bus, type Reply } from '../../../transport/bus.js';
import { checkedEvent } from '../../common/inspector-events.js';
import { parseObject } from '../http/socket-routes.js';
import type { WebServer } from '../http/web-server.js';

/** What a page that opens is told of the past: enough for one call's log and two minutes of its charts. */
const KEPT = { inspect: 300, stats: 240 };
/** A page that falls this far behind misses events. */
const MAX_UNSENT_BYTES = 2 << 20;

interface Heard {
  event: object;
  heardMs: number;
}

export interface Inspected {
  watched: Bus;
  names: readonly string[];
  /** A command goes to the first of these that has its name. */
  buses: readonly Bus[];
}

/** A client's name passes to the next in line when it leaves, so the page says which client it means. */
async function isStill(bus: Bus, name: string, tag: string): Promise<boolean> {
  const status = await bus.request(name, 'status', {});
  return status.ok && status.role === 'client' && status.client_tag === tag;
}

/** Drops an `error` or `detail` that is not text, since the page shows both, and anything on a broker may answer. */
const withTextOnly = (reply: Reply): object =>
  Object.fromEntries(
    Object.entries(reply).filter(
      ([key, value]) => typeof value === 'string' || !['error', 'detail'].includes(key),
    ),
  );

async function command(
  buses: readonly Bus[],
  { name, client_tag: tag, command: what, body }: Record<string, unknown>,
): Promise<Reply> {
  const target = nameSchema.safeParse(name).data;
  if (!target || typeof what !== 'string' || !isCommand(what))
    return { ok: false, error: 'There is no such name or command.' };
  for (const bus of new Set(buses)) {
    try {
      if (typeof tag === 'string' && !(await isStill(bus, target, tag)))
        return { ok: false, error: `Another client is named "${target}" now, so nothing was done.` };
      return await bus.request(target, what, { ...(body as object) });
    } catch (error) {
      if (!(error instanceof NobodyAnswersError)) return { ok: false, error: messageOf(error) };
    }
  }
  return { ok: false, error: `"${target}" cannot be commanded from here. Start both with the same --nats.` };
}

export function serveInspector(server: WebServer, { watched, names, buses }: Inspected): Subscription {
  const pages = new Set<WebSocket>();
  const past = { inspect: [] as Heard[], stats: [] as Heard[] };
  const send = (page: WebSocket, text: string) => page.bufferedAmount < MAX_UNSENT_BYTES && page.send(text);
  server.page('/', 'inspector');
  server.sockets.add('/inspect', (page) => {
    for (const { event, heardMs } of [...past.inspect, ...past.stats])
      send(page, JSON.stringify({ ...event, age_ms: Math.round(performance.now() - heardMs) }));
    pages.add(page);
    page.on('close', () => pages.delete(page));
    page.on('message', (data: Buffer) => {
      if (page.readyState !== page.OPEN) return;
      const request = parseObject(data);
      void command(buses, request).then((reply) =>
        send(page, JSON.stringify({ type: 'reply', id: request.id, body: withTextOnly(reply) })),
      );
    });
  });
  const feeds = names.flatMap((name) =>
    (['inspect', 'stats'] as const).map((type) =>
      watched.watch(name, type).pipe(map((event) => ({ type, name: event.name, body: event.body }))),
    ),
  );
  return merge(...feeds).subscribe(({ type, name, body }) => {
    const event = { type, name, body: checkedEvent(type, body), at: Date.now() };
    if (!event.body) return;
    if (past[type].push({ event, heardMs: performance.now() }) > KEPT[type]) past[type].shift();
    const text = JSON.stringify(event);
    for (const page of pages) send(page, text);
  });
}
