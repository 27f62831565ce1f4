// Makes a port's TLS handshakes: spaced in time, with its latest certificate, and with a reason for each failure.
import type { Socket } from 'node:net';
import { createServer, type SecureContextOptions, type TlsOptions } from 'node:tls';
import { pause } from '../../model/clock.js';
import { codeOf, messageOf } from '../../model/errors.js';
import type { Surroundings } from '../../model/ports.js';

/** Handshakes begin this far apart, since a burst of them would hold up a call's sound. */
const HANDSHAKE_GAP_US = 10_000;

const HANDSHAKE_FAILURES: [RegExp, string][] = [
  [/HTTP_REQUEST|WRONG_VERSION_NUMBER/, 'It does not use TLS. It needs https://, or --credential.'],
  [/ALERT_(UNKNOWN_CA|BAD_CERTIFICATE|CERTIFICATE)/, "It does not trust this relay's certificate."],
  [/ECONNRESET/, "It hung up during the TLS handshake, as one does that distrusts this relay's certificate."],
];

export interface PortTls extends TlsOptions {
  /** Plain connections are taken too. `identity` is then first asked when somebody begins a handshake. */
  optional?: boolean;
  /** Asked before each handshake. While it answers with the same object, nothing is loaded again. */
  identity(): Promise<SecureContextOptions>;
}

interface Outcomes {
  secured(socket: Socket): void;
  refused(socket: Socket, reason: string): void;
}

export class TlsAcceptor {
  readonly server;
  private nextTurnUs = 0;

  constructor(
    private readonly surroundings: Pick<Surroundings, 'clock' | 'log'>,
    private readonly tls: PortTls,
    public identity: SecureContextOptions,
    private readonly outcomes: Outcomes,
  ) {
    this.server = createServer({ ...tls, ...identity });
    this.server.on('secureConnection', (socket) => outcomes.secured(socket.on('error', () => {})));
    this.server.on('tlsClientError', (error, socket) => {
      const code = codeOf(error) ?? '';
      const known = HANDSHAKE_FAILURES.find(([pattern]) => pattern.test(code));
      outcomes.refused(socket, known?.[1] ?? `TLS failed (${code}).`);
    });
  }

  /** Waits for the socket's turn, and loads a changed certificate. False if the socket has closed by then. */
  async prepare(socket: Socket): Promise<boolean> {
    const { clock, log } = this.surroundings;
    const waitUs = Math.max(0, this.nextTurnUs - clock.nowUs());
    this.nextTurnUs = clock.nowUs() + waitUs + HANDSHAKE_GAP_US;
    if (waitUs > 0) await pause(clock, waitUs / 1000);
    try {
      const identity = await this.tls.identity();
      if (identity !== this.identity) this.server.setSecureContext(identity);
      this.identity = identity;
    } catch (error) {
      if (this.tls.optional) this.outcomes.refused(socket, messageOf(error));
      else log('error', messageOf(error), 'certificate');
    }
    return !socket.destroyed;
  }
}
