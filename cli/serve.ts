// What the long-running commands share: the bus, the log of transitions, and the way to stop.
import type { Closers } from '../actors/closers.js';
import { serveOn, type Service } from '../actors/service.js';
import type { Surroundings, Transition } from '../actors/stage.js';
import type { Role } from '../config/commands.js';
import type { LogLevel } from '../model/ports.js';
import type { Bus } from '../transport/bus.js';
import { LocalBus } from '../transport/local-bus.js';

const DEFAULT_BROKER = 'nats://127.0.0.1:4222';
const TROUBLE = /(backoff|reattaching|stalled|congested|jumped|health\.(stale|lagging|healing|failed))$/;
const NEWS =
  /(vacant|syncing|streaming|restarting|resetting|host-idle|host\.(active|watching)|(camera|microphone)\.open\.live|ended|muted|health\.flowing)$/;

const levelOf = ({ state, from }: Transition): LogLevel =>
  from === null ? 'debug' : TROUBLE.test(state) ? 'warn' : NEWS.test(state) ? 'info' : 'debug';

export async function openBus(
  { log }: Surroundings,
  url: string | undefined,
  closers: Closers,
): Promise<Bus> {
  const bus =
    url === undefined
      ? new LocalBus()
      : (await import('../transport/nats-bus.js')).NatsBus.persistent(url, log);
  closers.add(() => bus.close());
  return bus;
}

/** For a command that is of no use without the broker. */
export async function connectOnce({ nats = DEFAULT_BROKER }: { nats: string | undefined }): Promise<Bus> {
  return (await import('../transport/nats-bus.js')).NatsBus.once(nats);
}

export function serve<R extends Role>(
  { clock, log }: Surroundings,
  bus: Bus,
  service: Service<R>,
  closers: Closers,
): void {
  const subscription = serveOn(bus, service, clock);
  subscription.add(
    service.transitions$.subscribe((transition) => {
      const { stage, state, reason } = transition;
      log(levelOf(transition), `${stage} ${state}: ${reason}`, `${stage} ${state}`);
    }),
  );
  closers.add(() => subscription.unsubscribe());
}

/** Resolves at the first request to stop. */
export function stopRequested(): Promise<void> {
  // The listeners stay, because npm passes on a Ctrl-C that the terminal has already delivered.
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve());
  });
}

/** Never resolves without `seconds`, and never keeps the process alive. */
export const elapsed = (seconds: number | undefined): Promise<void> =>
  new Promise((resolve) => seconds !== undefined && setTimeout(resolve, seconds * 1000).unref());
