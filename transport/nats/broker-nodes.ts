/**
 * The nodes of a broker, and what each must prove before it is told anything.
 *
 * Rejected: the library's own failover. It has one set of TLS options for all nodes, so it follows a
 * cluster from loopback to another computer in clear, and checks an IP address against "localhost".
 */
import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions as TlsOptions, type PeerCertificate } from 'node:tls';
import { connect, Events, type ConnectionOptions, type NatsConnection } from 'nats';
import { formatAddress, isLoopback, type Address } from '../../config/net/address.js';
import { withoutBrackets } from '../../model/basics/ip-address.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import { describeFailure, isCertificateFailure, WRONG_HOST } from './broker-errors.js';
import { readAuthenticator, readCertificates, readIdentity } from './broker-files.js';

const CONNECT_MS = 3000;
const DEFAULT_PORT = 4222;
const MAX_LEARNT = 64;

export interface BrokerSettings {
  /** One URL, or a comma list of a cluster's nodes. */
  nats: string;
  natsCreds?: string | undefined;
  natsCa?: string | undefined;
  natsCert?: string | undefined;
  natsKey?: string | undefined;
}

interface Node extends Address {
  /** The DNS name that the user gave. A cluster tells of its nodes by address, and they may share this name. */
  givenName: string | undefined;
}

const addressOf = ({ hostname, port }: URL): Address => ({
  host: withoutBrackets(hostname),
  port: Number(port || DEFAULT_PORT),
});

/** The library ignores credentials that are part of the address. */
function loginIn(urls: URL[]): ConnectionOptions {
  const url = urls.find(({ username, password }) => username || password);
  if (!url) return {};
  try {
    const user = decodeURIComponent(url.username);
    return url.password ? { user, pass: decodeURIComponent(url.password) } : { token: user };
  } catch {
    throw new UsageError("The credentials in the broker's URL hold a bare %. Write it as %25.");
  }
}

function checkIdentity({ host, givenName }: Node, certificate: PeerCertificate): Error | undefined {
  const isFor = (name: string) =>
    isIP(name) ? new X509Certificate(certificate.raw).checkIP(name) : !checkServerIdentity(name, certificate);
  if (isFor(host) || (givenName && isFor(givenName))) return undefined;
  const names = certificate.subjectaltname ?? 'no address';
  return Object.assign(new Error(`Its certificate is for ${names}, and not for ${host}.`), {
    code: WRONG_HOST,
  });
}

/** So that a fleet spreads over a cluster. */
function fromRandomStart(nodes: Node[]): Node[] {
  const start = Math.floor(Math.random() * nodes.length);
  return [...nodes.slice(start), ...nodes.slice(0, start)];
}

export class BrokerNodes {
  /** Whether media may cross it: every node that may be used is encrypted, or on this computer. */
  readonly confidential: boolean;
  private readonly given: Node[];
  private learnt: Node[] = [];
  private readonly login: ConnectionOptions;
  private readonly certificates: { ca?: string; cert?: string; key?: string };
  private readonly tlsAskedFor: boolean;

  constructor({ nats, natsCreds, natsCa, natsCert, natsKey }: BrokerSettings) {
    const urls = nats.split(',').map((url) => new URL(url));
    this.given = urls.map(addressOf).map((at) => ({ ...at, givenName: isIP(at.host) ? undefined : at.host }));
    this.login = { ...loginIn(urls), ...(natsCreds && { authenticator: readAuthenticator(natsCreds) }) };
    this.certificates = {
      ...(natsCa && { ca: readCertificates('--nats-ca', natsCa) }),
      ...(natsCert && readIdentity(natsCert, natsKey)),
    };
    this.tlsAskedFor = Boolean(natsCa || natsCert) || urls.some(({ protocol }) => protocol === 'tls:');
    this.confidential = this.tlsAskedFor || this.given.every(({ host }) => isLoopback(host));
  }

  /** Connects to the first node that will do, or throws what was wrong with each. It does not reconnect. */
  async connect(options: ConnectionOptions, signal: AbortSignal): Promise<NatsConnection> {
    const failures: string[] = [];
    for (const node of [...fromRandomStart(this.given), ...fromRandomStart(this.learnt)]) {
      if (signal.aborted) break;
      try {
        const connection = await this.dial(node, options);
        void this.followCluster(node, connection);
        return connection;
      } catch (error) {
        const cause = describeFailure(error, this.tlsReason(node));
        failures.push(`Cannot reach the NATS broker at ${formatAddress(node)}. ${cause}`);
      }
    }
    throw new FarcamError(failures.sort().join(' '));
  }

  /** Undefined for a node that may be used in clear. */
  private tlsReason({ host }: Node): string | undefined {
    if (this.tlsAskedFor) return 'tls://, --nats-ca or --nats-cert asks for it on every node';
    if (isLoopback(host) || !this.confidential) return undefined;
    return 'calls never leave this computer in clear';
  }

  private async dial(node: Node, options: ConnectionOptions): Promise<NatsConnection> {
    const plain: ConnectionOptions = {
      ...options,
      ...this.login,
      servers: formatAddress(node),
      timeout: CONNECT_MS,
      reconnect: false,
      // The library's resolver would ask DNS even for "localhost", and believe the answer.
      resolve: false,
    };
    const tls = {
      ...this.certificates,
      servername: isIP(node.host) ? node.givenName : node.host,
      checkServerIdentity: (_, certificate) => checkIdentity(node, certificate),
    } satisfies TlsOptions;
    if (this.tlsReason(node)) return connect({ ...plain, tls });
    // Given no TLS options, the library still takes TLS where it is offered, but checks the wrong name.
    return connect(plain).catch((error: unknown) => {
      if (isCertificateFailure(error)) return connect({ ...plain, tls });
      throw error;
    });
  }

  private async followCluster(node: Node, connection: NatsConnection): Promise<void> {
    this.learn(node, connection);
    for await (const { type } of connection.status())
      if (type === Events.Update) this.learn(node, connection);
  }

  private learn({ givenName }: Node, { info }: NatsConnection): void {
    if (!info) return;
    const known = this.given.map(formatAddress);
    this.learnt = (info.connect_urls ?? [])
      .slice(0, MAX_LEARNT)
      .filter((address) => !known.includes(address) && URL.canParse(`nats://${address}`))
      .map((address) => ({ ...addressOf(new URL(`nats://${address}`)), givenName }));
  }
}
