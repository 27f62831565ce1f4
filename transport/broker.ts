// One connection to NATS, kept for as long as it is wanted.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  connect,
  credsAuthenticator,
  Events,
  nkeyAuthenticator,
  type ConnectionOptions,
  type Msg,
  type NatsConnection,
} from 'nats';
import { BehaviorSubject, filter, firstValueFrom, NEVER, Observable, switchMap } from 'rxjs';
import { isLoopback } from '../config/address.js';
import { withoutSecrets } from '../config/secrets.js';
import { FarcamError, messageOf, UsageError } from '../model/errors.js';
import type { Log } from '../model/ports.js';

const RETRY_MS = 1000;
const CONNECT_MS = 3000;
const FLUSH_MS = 300;
/** While media flows, the broker is asked this often whether it has read it all. */
const CHECK_MS = 100;
/** The library would buffer for a stalled broker without bound, and deliver stale media later. */
const MAX_BACKLOG_MS = 1000;

export interface BrokerSettings {
  /** One URL, or a comma list of a cluster's nodes. */
  nats: string;
  natsCreds?: string | undefined;
  natsCa?: string | undefined;
  natsCert?: string | undefined;
  natsKey?: string | undefined;
}

function optionsFor({ nats, natsCreds, natsCa, natsCert, natsKey }: BrokerSettings): ConnectionOptions {
  const urls = nats.split(',').map((url) => new URL(url));
  // The library ignores credentials that are part of the address.
  const [user, pass] = [
    decodeURIComponent(urls[0]?.username ?? ''),
    decodeURIComponent(urls[0]?.password ?? ''),
  ];
  const read = (path: string): Buffer => {
    try {
      return readFileSync(path);
    } catch (error) {
      throw new UsageError(`Cannot read ${path}: ${messageOf(error)}.`);
    }
  };
  const text = (path: string | undefined) => path && read(path).toString();
  const creds = text(natsCreds)?.trim();
  const secure = natsCa || natsCert || urls.some(({ protocol }) => protocol === 'tls:');
  return {
    servers: urls.map(({ host }) => host),
    timeout: CONNECT_MS,
    ...(pass ? { user, pass } : user ? { token: user } : {}),
    ...(creds && {
      authenticator: (creds.includes('BEGIN') ? credsAuthenticator : nkeyAuthenticator)(Buffer.from(creds)),
    }),
    ...(secure && { tls: { ca: text(natsCa), cert: text(natsCert), key: text(natsKey ?? natsCert) } }),
  };
}

export class Broker {
  /** It changes only when the library has given up on the one before. */
  readonly connection$ = new BehaviorSubject<NatsConnection | undefined>(undefined);
  readonly online$ = new BehaviorSubject(false);
  /** Whether media may cross it: it is encrypted, or does not leave this computer. */
  readonly confidential: boolean;
  readonly name: string;
  private readonly options: ConnectionOptions;
  private readonly closing = new AbortController();
  private check = { askedMs: 0, waiting: false };

  private constructor(settings: BrokerSettings, more: ConnectionOptions) {
    this.options = { ...optionsFor(settings), ...more };
    this.name = withoutSecrets(settings.nats);
    const hosts = settings.nats.split(',').map((url) => new URL(url).hostname.replace(/^\[|\]$/g, ''));
    this.confidential = this.options.tls !== undefined || hosts.every(isLoopback);
  }

  /** For one command: fails at once if the broker is not there. */
  static async once(settings: BrokerSettings): Promise<Broker> {
    const broker = new Broker(settings, { reconnect: false });
    await broker.connect();
    return broker;
  }

  /** For a service: returns at once, and keeps trying for as long as it lives. */
  static persistent(settings: BrokerSettings, log: Log, name?: string): Broker {
    const broker = new Broker(settings, {
      // The defaults give up after ten attempts, and take minutes to notice a dead broker.
      maxReconnectAttempts: -1,
      reconnectTimeWait: RETRY_MS,
      pingInterval: 2000,
      // A name that is confined to its own subjects can still get replies there.
      ...(name && { name, inboxPrefix: `farcam.${name}.inbox` }),
    });
    void broker.stayConnected(log);
    return broker;
  }

  /** Undefined while the broker cannot be reached. */
  get connection(): NatsConnection | undefined {
    const connection = this.connection$.value;
    return this.online$.value && !connection?.isClosed() ? connection : undefined;
  }

  get maxPayload(): number {
    return this.connection?.info?.max_payload ?? 1 << 20;
  }

  async connected(): Promise<void> {
    await firstValueFrom(this.online$.pipe(filter(Boolean)));
  }

  /** False if it was not sent. Nothing is kept for later. */
  publish(subject: string, data: Uint8Array | string): boolean {
    const { connection, check } = this;
    const waitedMs = performance.now() - check.askedMs;
    if (!connection || (check.waiting && waitedMs > MAX_BACKLOG_MS)) return false;
    connection.publish(subject, data);
    if (!check.waiting && waitedMs > CHECK_MS) {
      this.check = { askedMs: performance.now(), waiting: true };
      const asked = this.check;
      const done = () => (asked.waiting = false);
      connection.flush().then(done, done);
    }
    return true;
  }

  /** It goes on across reconnections. */
  messages(subject: string): Observable<Msg> {
    const on = (connection: NatsConnection) =>
      new Observable<Msg>((subscriber) => {
        const subscription = connection.subscribe(subject, {
          callback: (error, message) => error || subscriber.next(message),
        });
        return () => subscription.unsubscribe();
      });
    return this.connection$.pipe(
      switchMap((connection) => (connection && !connection.isClosed() ? on(connection) : NEVER)),
    );
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.race([this.connection?.flush().catch(() => {}), sleep(FLUSH_MS, null, { ref: false })]);
    this.online$.next(false);
    await this.connection$.value?.close();
  }

  private async connect(): Promise<NatsConnection> {
    const connection = await connect(this.options).catch((error) => {
      const fix = /authoriz|authentic/i.test(messageOf(error))
        ? 'Check the credentials.'
        : 'Start nats-server, or check --nats.';
      throw new FarcamError(`Cannot reach the NATS broker at ${this.name} (${messageOf(error)}). ${fix}`);
    });
    this.connection$.next(connection);
    this.setOnline(true);
    return connection;
  }

  private setOnline(online: boolean): void {
    this.check = { askedMs: 0, waiting: false };
    this.online$.next(online);
  }

  private async stayConnected(log: Log): Promise<void> {
    const { signal } = this.closing;
    let warned = false;
    while (!signal.aborted) {
      try {
        const connection = await this.connect();
        if (signal.aborted) return await connection.close();
        log('info', `Connected to the NATS broker at ${this.name}.`);
        warned = false;
        void this.follow(connection, log);
        await connection.closed();
        this.setOnline(false);
      } catch (error) {
        if (!warned) log('warn', `${messageOf(error)} Calls over gRPC work without it; still trying.`);
        warned = true;
      }
      await sleep(RETRY_MS, null, { signal }).catch(() => {});
    }
  }

  private async follow(connection: NatsConnection, log: Log): Promise<void> {
    for await (const { type, permissionContext: denied } of connection.status()) {
      // The store of last states is optional, and a confined name may not make it.
      if (denied && !denied.subject.startsWith('$JS.')) {
        log(
          'warn',
          `The broker refuses ${denied.operation} on ${denied.subject}. Check --name against the credentials.`,
          'nats-denied',
        );
      }
      if (type !== Events.Disconnect && type !== Events.Reconnect) continue;
      this.setOnline(type === Events.Reconnect);
      if (type === Events.Reconnect) log('info', 'The NATS broker is back.', 'nats-back');
      else
        log(
          'warn',
          'Lost the NATS broker. Calls over gRPC go on; commands wait for its return.',
          'nats-lost',
        );
    }
  }
}
