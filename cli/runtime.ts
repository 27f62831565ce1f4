// What the commands that keep running share: the log, the buses, the web server and the request to stop.
import type { Service } from '../actors/runtime/assembly.js';
import type { Closers } from '../actors/runtime/closers.js';
import { serveOn } from '../actors/runtime/service.js';
import { isLoopback, type Address } from '../config/net/address.js';
import type { CommandKind } from '../config/commands/command-info.js';
import { PairingStore } from '../config/stores/pairing-store.js';
import { defaultStateDir, type RUNTIME_KEYS, type Settings } from '../config/settings/settings.js';
import { clearStateLeftovers } from '../config/temporary-files.js';
import type { Log, LogLevel, Surroundings } from '../model/ports.js';
import type { Transition } from '../model/stages.js';
import { stallsOf } from '../model/stalls.js';
import { systemClock } from '../model/system-clock.js';
import { LocalBus } from '../transport/local-bus.js';
import { LimitedBus } from '../transport/nats/limited-bus.js';
import type { Claimant } from '../transport/nats/name-claim.js';
import type { NatsBus } from '../transport/nats/nats-bus.js';
import type { WebServer } from '../web/server/http/web-server.js';
import { createLog } from './print/logger.js';
import { keepMemorySteady } from './steady-memory.js';
import { stopRequested } from './stop.js';

const TROUBLE =
  /(backoff|reattaching|stalled|interrupted\.silent|path\.tcp\.waiting|congested|jumped|too-slow|yielding\.stalling|timed-out|refused|(speaker|feed-\d|power)\.failed|health\.(stale|lagging|healing|failed))$/;
const NEWS =
  /(vacant|syncing|streaming|restarting|resetting|host-idle|host\.(active|watching)|(camera|microphone)\.open\.live|ended|muted|nudged|passthrough\.proven|compressed\.(needed|waiting)|path\.udp|sharing\.queued|health\.flowing)$/;

const levelOf = ({ state, from }: Transition): LogLevel =>
  from === null ? 'debug' : TROUBLE.test(state) ? 'warn' : NEWS.test(state) ? 'info' : 'debug';

export type RuntimeSettings = Pick<Settings, (typeof RUNTIME_KEYS)[number]>;

export class Runtime implements Surroundings {
  readonly clock = systemClock;
  readonly stalls$ = stallsOf(this.clock);
  readonly log: Log;
  readonly stopped = stopRequested();
  readonly stateDir: string;
  readonly local = new LocalBus();
  readonly services: Service[] = [];
  private readonly buses = new Map<string, Promise<NatsBus>>();
  private serving: Promise<WebServer> | undefined;

  constructor(
    readonly settings: RuntimeSettings,
    readonly closers: Closers,
    write?: (line: string) => void,
  ) {
    keepMemorySteady();
    this.log = createLog(settings, this.clock, write);
    this.stateDir = settings.stateDir ?? defaultStateDir(process.env);
    clearStateLeftovers(this.stateDir);
  }

  get surroundings(): Surroundings {
    return { clock: this.clock, log: this.log, stalls$: this.stalls$ };
  }

  /** Undefined where nobody needs a credential. */
  pairingFor({ host }: Address): PairingStore | undefined {
    return this.settings.tls || !isLoopback(host) ? new PairingStore(this.stateDir) : undefined;
  }

  /** Whether a caller needs a credential on either port. */
  needsPairing(listen: Address | undefined): boolean {
    const { tls, http, httpCert, publicUrl } = this.settings;
    const beyondLoopback = [listen, http].some((port) => port && !isLoopback(port.host));
    return tls || beyondLoopback || (http !== undefined && (httpCert ?? publicUrl) !== undefined);
  }

  /** One connection for each broker, name and use. Without a name, replies come to the usual inbox. */
  async bus(nats: string, name?: string, use: 'service' | 'call' = 'service'): Promise<NatsBus> {
    const open = async () => {
      const [{ Broker }, { NatsBus }] = await Promise.all([
        import('../transport/nats/broker.js'),
        import('../transport/nats/nats-bus.js'),
      ]);
      const bus = new NatsBus(Broker.persistent({ ...this.settings, nats }, this.log, name));
      this.closers.add(() => bus.close());
      return bus;
    };
    const key = `${name} ${nats} ${use}`;
    if (!this.buses.has(key)) this.buses.set(key, open());
    return this.buses.get(key)!;
  }

  /** Throws if the name is taken on the broker. Call it before any device is opened. */
  async claim(nats: NatsBus | undefined, claimant: Claimant): Promise<void> {
    if (!nats) return;
    const { NameClaim } = await import('../transport/nats/name-claim.js');
    await NameClaim.take(nats.broker, claimant, this.log);
  }

  /** Logs a service's transitions, and puts it on the buses. The broker may use only these `kinds` of command. */
  serve(service: Service, nats: NatsBus | undefined, kinds: readonly CommandKind[]): void {
    this.services.push(service);
    const subscription = service.transitions$.subscribe((transition) => {
      const { stage, state, reason } = transition;
      this.log(levelOf(transition), `${stage} ${state}: ${reason}`, `${stage} ${state}`);
    });
    if (nats) subscription.add(serveOn(new LimitedBus(nats, kinds, this.log), service, this.clock));
    if (this.settings.http) subscription.add(serveOn(this.local, service, this.clock));
    this.closers.add(() => subscription.unsubscribe());
  }

  /**
   * On `--http`, or else on a free port of loopback. The first call starts it. Where nobody needs a credential,
   * `temporary` stands in for the usual pairings.
   */
  web(temporary?: PairingStore): Promise<WebServer> {
    const { http = { host: '127.0.0.1', port: 0 }, httpCert, httpKey, trustedProxy } = this.settings;
    // The public URL counts only with --http, since no proxy can know a port that the system chooses.
    const publicUrl = this.settings.http && this.settings.publicUrl;
    return (this.serving ??= import('../web/server/http/web-server.js').then(async ({ WebServer }) => {
      const secure = this.pairingFor(http) !== undefined || httpCert !== undefined;
      const store = (secure || publicUrl ? undefined : temporary) ?? new PairingStore(this.stateDir);
      const security = { store, secure, cert: httpCert, key: httpKey, publicUrl, trustedProxy };
      const server = await WebServer.listen(http, security, this.log);
      this.closers.add(() => server.close());
      if (publicUrl)
        this.log('info', `The proxy for ${publicUrl} must pass requests to ${server.ownUrls.join(' or ')}`);
      else if (server.ownUrls.length > 1)
        this.log('info', `The pages are at ${server.ownUrls.join(' and ')}`);
      (await import('../web/server/routes/certificate-routes.js')).serveCertificate(server, this.log);
      return server;
    }));
  }

  /** Serves the inspector, metrics and health for this process, if `--http` asks. Call it before `serve`. */
  async inspect(nats: NatsBus | undefined, names?: readonly string[]): Promise<void> {
    if (!this.settings.http) return;
    const [server, { serveInspector }, { serveMonitoring }] = await Promise.all([
      this.web(),
      import('../web/server/routes/inspector-routes.js'),
      import('../web/server/routes/monitoring-routes.js'),
    ]);
    // Where stages run apart, only the broker hears them all.
    const watched = nats && names ? nats : this.local;
    const buses = nats ? [watched, nats] : [watched];
    const subscription = serveInspector(server, { watched, names: names ?? ['*'], buses });
    this.closers.add(() => subscription.unsubscribe());
    serveMonitoring(server, this.services);
    this.log(
      'info',
      `The inspector is at ${server.url}/${server.secure ? '. "farcam pair --inspector" prints a link with its token.' : ''}`,
    );
  }
}
