import { setTimeout as sleep } from 'node:timers/promises';
import { connect, ErrorCode, Events, type ConnectionOptions, type NatsConnection } from 'nats';
import { withoutSecrets } from '../config/secrets.js';
import { codeOf, FarcamError, messageOf } from '../model/errors.js';
import type { Log } from '../model/ports.js';
import { NobodyAnswersError, subjects, type Bus, type Reply, type Responder } from './bus.js';
import { COMMANDS, isCommand, type CommandInfo } from '../config/commands.js';

const RETRY_MS = 1000;
const CONNECT_MS = 3000;
/** Opening a device, or a URL, is part of some commands. */
const REQUEST_MS = 15_000;
const FLUSH_MS = 300;

export class NatsBus implements Bus {
  private connection: NatsConnection | undefined;
  private online = false;
  private readonly responders = new Map<string, Responder>();
  private readonly closing = new AbortController();

  private constructor(private readonly url: string) {}

  /** For one command: fails at once if the broker is not there. */
  static async once(url: string): Promise<NatsBus> {
    const bus = new NatsBus(url);
    await bus.connect({ reconnect: false });
    return bus;
  }

  /** For a service: returns at once, and keeps trying for as long as it lives. */
  static persistent(url: string, log: Log): NatsBus {
    const bus = new NatsBus(url);
    void bus.stayConnected(log);
    return bus;
  }

  publish(subject: string, body: object): void {
    // The client library would buffer these without bound, and deliver stale states later.
    if (this.online && !this.connection?.isClosed()) this.connection?.publish(subject, JSON.stringify(body));
  }

  serve(name: string, responder: Responder): void {
    this.responders.set(name, responder);
    this.subscribe(name, responder);
  }

  async request(name: string, command: string, body: object): Promise<Reply> {
    if (!this.connection) throw new FarcamError('There is no connection to the NATS broker.');
    try {
      const subject = subjects.control(name, command);
      const info: CommandInfo | undefined = isCommand(command) ? COMMANDS[command] : undefined;
      const timeout = info?.seconds === undefined ? REQUEST_MS : info.seconds * 1000;
      const reply = await this.connection.request(subject, JSON.stringify(body), { timeout });
      return reply.json<Reply>();
    } catch (error) {
      const unanswered: (string | undefined)[] = [ErrorCode.NoResponders, ErrorCode.Timeout];
      if (unanswered.includes(codeOf(error))) throw new NobodyAnswersError(name);
      throw new FarcamError(`The request to "${name}" failed: ${messageOf(error)}`);
    }
  }

  async close(): Promise<void> {
    this.closing.abort();
    if (this.online) {
      await Promise.race([this.connection?.flush().catch(() => {}), sleep(FLUSH_MS, null, { ref: false })]);
    }
    this.online = false;
    await this.connection?.close();
  }

  private async connect(options: ConnectionOptions): Promise<NatsConnection> {
    // The library ignores credentials that are part of the address.
    const { protocol, host, username, password } = new URL(this.url);
    const [user, pass] = [decodeURIComponent(username), decodeURIComponent(password)];
    const credentials = pass ? { user, pass } : user ? { token: user } : {};
    const tls = protocol === 'tls:' ? { tls: {} } : {};
    try {
      this.connection = await connect({
        servers: host,
        timeout: CONNECT_MS,
        ...credentials,
        ...tls,
        ...options,
      });
    } catch (error) {
      throw new FarcamError(
        `Cannot reach the NATS broker at ${withoutSecrets(this.url)} (${messageOf(error)}). ` +
          'Start nats-server, or check --nats.',
      );
    }
    this.online = true;
    for (const [name, responder] of this.responders) this.subscribe(name, responder);
    return this.connection;
  }

  private async stayConnected(log: Log): Promise<void> {
    const { signal } = this.closing;
    let warned = false;
    while (!signal.aborted) {
      try {
        // The defaults give up after ten attempts, and take minutes to notice a dead broker.
        const options = { maxReconnectAttempts: -1, reconnectTimeWait: RETRY_MS, pingInterval: 5000 };
        const connection = await this.connect(options);
        if (signal.aborted) return await connection.close();
        log('info', `Connected to the NATS broker at ${withoutSecrets(this.url)}.`);
        warned = false;
        void this.follow(connection, log);
        await connection.closed();
        this.online = false;
      } catch (error) {
        if (!warned) log('warn', `${messageOf(error)} Calls work without it; still trying.`);
        warned = true;
      }
      await sleep(RETRY_MS, null, { signal }).catch(() => {});
    }
  }

  private async follow(connection: NatsConnection, log: Log): Promise<void> {
    for await (const { type } of connection.status()) {
      if (type !== Events.Disconnect && type !== Events.Reconnect) continue;
      this.online = type === Events.Reconnect;
      if (this.online) log('info', 'The NATS broker is back.', 'nats-back');
      else log('warn', 'Lost the NATS broker. Calls go on; commands wait for its return.', 'nats-lost');
    }
  }

  private subscribe(name: string, responder: Responder): void {
    const prefix = subjects.control(name, '');
    this.connection?.subscribe(`${prefix}*`, {
      callback: (error, message) => {
        if (error) return;
        responder(message.subject.slice(prefix.length), message.string())
          .then((reply) => message.respond(JSON.stringify(reply)))
          // The connection closed while the command ran, so nobody is left to tell.
          .catch(() => {});
      },
    });
  }
}
