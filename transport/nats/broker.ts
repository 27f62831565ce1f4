// One connection to NATS, kept for as long as it is wanted.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionOptions, Msg, NatsConnection } from 'nats';
import { BehaviorSubject, filter, firstValueFrom, NEVER, Subject, switchMap, type Observable } from 'rxjs';
import { isLoopback } from '../../config/net/address.js';
import { withoutSecrets } from '../../config/secrets.js';
import { messageOf } from '../../model/errors.js';
import type { Log } from '../../model/ports.js';
import { describeDenial, type Denial } from './broker-errors.js';
import { BrokerNodes, type BrokerSettings } from './broker-nodes.js';
import { messagesOn } from './subscriptions.js';

export type { BrokerSettings };

const RETRY_MS = 1000;
/** How often the broker is pinged. The library's default takes minutes to notice a dead one. */
const PING_MS = 2000;
const FLUSH_MS = 300;
/** While media flows, the broker is asked this often whether it has read it all. */
const CHECK_MS = 100;
/** Media is dropped past this backlog. The library would buffer without bound, and deliver it stale. */
const MAX_BACKLOG_MS = 1000;

export class Broker {
  /** The connection to a node, even while this process is withdrawn. Each reconnection makes a new one. */
  readonly dialled$ = new BehaviorSubject<NatsConnection | undefined>(undefined);
  /** The connection to work with: undefined while there is none, or while this process is withdrawn. */
  readonly connection$ = new BehaviorSubject<NatsConnection | undefined>(undefined);
  readonly online$ = new BehaviorSubject(false);
  /** True once the first attempt to connect has ended, either way. */
  readonly tried$ = new BehaviorSubject(false);
  readonly denied$ = new Subject<Denial>();
  /** Whether media may cross it: it is encrypted, or does not leave this computer. */
  readonly confidential: boolean;
  readonly name: string;
  private readonly nodes: BrokerNodes;
  private readonly closing = new AbortController();
  private readonly withdrawals = new Set<object>();
  private check = { askedMs: 0, waiting: false };

  private constructor(
    settings: BrokerSettings,
    private readonly inboxPrefix = '_INBOX',
  ) {
    this.nodes = new BrokerNodes(settings);
    this.name = withoutSecrets(settings.nats);
    this.confidential = this.nodes.confidential;
  }

  /** For one command: fails at once if the broker is not there. */
  static async once(settings: BrokerSettings): Promise<Broker> {
    const broker = new Broker(settings);
    const connection = await broker.nodes.connect({}, broker.closing.signal);
    void broker.followDenials(connection, () => {});
    broker.use(connection);
    void connection.closed().then(() => broker.use(undefined));
    return broker;
  }

  /** For a service: returns at once, and keeps trying for as long as it lives. */
  static persistent(settings: BrokerSettings, log: Log, name?: string): Broker {
    // A name that is confined to its own subjects can still get replies there.
    const named = name ? { name, inboxPrefix: `farcam.${name}.inbox` } : {};
    const broker = new Broker(settings, named.inboxPrefix);
    void broker.stayConnected({ ...named, pingInterval: PING_MS }, log);
    return broker;
  }

  /** Undefined while the broker cannot be reached. */
  get connection(): NatsConnection | undefined {
    const connection = this.connection$.value;
    return connection?.isClosed() ? undefined : connection;
  }

  get maxPayload(): number {
    return this.connection?.info?.max_payload ?? 1 << 20;
  }

  /** A subject for answers that nobody can guess. */
  newInbox(): string {
    return `${this.inboxPrefix}.${randomUUID()}`;
  }

  async connected(): Promise<void> {
    await firstValueFrom(this.online$.pipe(filter(Boolean)));
  }

  /** While anyone has withdrawn it, this process acts as if the broker were away. */
  setWithdrawn(by: object, withdrawn: boolean): void {
    if (withdrawn) this.withdrawals.add(by);
    else this.withdrawals.delete(by);
    this.update();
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

  /** It goes on across reconnections, and returns after a refusal. */
  messages(subject: string): Observable<Msg> {
    return this.connection$.pipe(
      switchMap((connection) => (connection ? messagesOn(connection, subject) : NEVER)),
    );
  }

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.race([this.connection?.flush().catch(() => {}), sleep(FLUSH_MS, null, { ref: false })]);
    const connection = this.dialled$.value;
    this.use(undefined);
    await connection?.close();
  }

  private use(connection: NatsConnection | undefined): void {
    this.dialled$.next(connection);
    this.update();
  }

  private update(): void {
    const connection = this.withdrawals.size > 0 ? undefined : this.dialled$.value;
    if (connection === this.connection$.value) return;
    this.check = { askedMs: 0, waiting: false };
    this.connection$.next(connection);
    this.online$.next(connection !== undefined);
  }

  private async stayConnected(options: ConnectionOptions, log: Log): Promise<void> {
    const { signal } = this.closing;
    let lastFailure = '';
    let lost = false;
    while (!signal.aborted) {
      const beganMs = performance.now();
      try {
        const connection = await this.nodes.connect(options, signal);
        if (signal.aborted) return await connection.close();
        if (lost) log('info', `The NATS broker is back, at ${connection.getServer()}.`, 'nats-back');
        else log('info', `Connected to the NATS broker at ${this.name}.`);
        lastFailure = '';
        warnIfOpen(connection, log);
        if (!this.confidential && connection.info?.auth_required && !connection.info.tls_required)
          log(
            'warn',
            'Credentials reach the NATS broker in clear. Give it TLS, and write tls://.',
            'nats-clear',
          );
        void this.followDenials(connection, log);
        this.use(connection);
        this.tried$.next(true);
        await connection.closed();
        this.use(undefined);
        if (signal.aborted) return;
        lost = true;
        log(
          'warn',
          'Lost the NATS broker. Calls over gRPC go on; commands wait for its return.',
          'nats-lost',
        );
      } catch (error) {
        // Each new cause is told once.
        if (messageOf(error) !== lastFailure && !signal.aborted)
          log('warn', `${messageOf(error)} Calls over gRPC work without it; still trying.`);
        lastFailure = messageOf(error);
        this.tried$.next(true);
      }
      // After a connection that lasted, the next node is tried at once.
      await sleep(Math.max(0, beganMs + RETRY_MS - performance.now()), null, { signal }).catch(() => {});
    }
  }

  private async followDenials(connection: NatsConnection, log: Log): Promise<void> {
    for await (const { permissionContext: denial } of connection.status()) {
      // The store of last states is optional, and a confined name may not make it.
      if (!denial || denial.subject.startsWith('$JS.')) continue;
      log('warn', describeDenial(denial), 'nats-denied');
      this.denied$.next(denial);
    }
  }
}

function warnIfOpen({ info }: NatsConnection, log: Log): void {
  if (!info || info.auth_required || info.tls_verify || isLoopback(info.host)) return;
  log(
    'warn',
    `The NATS broker is open on ${info.host} and asks for no credentials, so anyone who reaches it can watch, ` +
      'call and command. Start it with "-a 127.0.0.1", or with config/deploy/nats.conf.',
    'nats-open',
  );
}
