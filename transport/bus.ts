import type { Observable } from 'rxjs';
import { FarcamError } from '../model/errors.js';
import type { CommandWay } from '../model/operator.js';

export type Reply = { ok: true; [key: string]: unknown } | { ok: false; error: string };

/**
 * Answers one command, or leaves it to another process. `body` is the request's text, which may be
 * empty or not JSON at all. `awaited` is false for a message that asks for no reply.
 */
export type Responder = (command: string, body: string, awaited: boolean) => Promise<Reply | undefined>;

export interface Summary {
  health: string;
  detail: string;
}

export interface Served {
  name: string;
  role: string;
  version: string;
  stages: readonly string[];
  respond: Responder;
  /** The health that `farcam ctl list` shows. A service without it is not listed. */
  summary: (() => Summary) | undefined;
}

/** Carries commands, states and statistics. Losing it never ends a gRPC call. */
export interface Bus {
  readonly way: CommandWay;
  /** At most once: nothing is kept for later. */
  publish(subject: string, body: object): void;
  /** What one name publishes, or with `*` what all do. */
  watch(name: string, topic: 'stats' | 'inspect'): Observable<{ name: string; body: object }>;
  serve(served: Served): void;
  request(name: string, command: string, body: object): Promise<Reply>;
  close(): Promise<void>;
}

/** As much of a bus as a service needs. */
export type Outlet = Pick<Bus, 'way' | 'publish' | 'serve'>;

/** A service that the broker may list. */
export type Listable = Served & { summary: () => Summary };

export const subjects = {
  control: (name: string, command: string) => `farcam.${name}.ctl.${command}`,
  state: (name: string, stage: string) => `farcam.${name}.state.${stage}`,
  stats: (name: string) => `farcam.${name}.stats`,
  inspect: (name: string) => `farcam.${name}.inspect`,
  /** `up` is from the caller to the relay. */
  tunnel: (name: string, way: 'up' | 'down', id: string) => `farcam.${name}.tunnel.${way}.${id}`,
  media: (name: string, rest: string) => `farcam.${name}.media.${rest}`,
};

export class NobodyAnswersError extends FarcamError {
  constructor(name: string) {
    super(`Nothing named "${name}" answers. Check --name, and that it was started with the same --nats.`);
  }
}
