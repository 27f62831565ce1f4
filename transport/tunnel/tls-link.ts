/**
 * A tunnel under mutual TLS 1.3, between `farcam send` and a relay, with the credential that gRPC takes.
 *
 * A server shows its certificate to anybody, and the relay's names its home's addresses. So the first chunk also proves
 * that the caller knows the relay's authority: it begins with an HMAC of the ClientHello under that public key.
 */
import { createHmac, timingSafeEqual, X509Certificate } from 'node:crypto';
import { Duplex } from 'node:stream';
import { connect, createSecureContext, TLSSocket, type SecureContextOptions } from 'node:tls';
import { Subject } from 'rxjs';
import { clockReading } from '../../config/stores/calendar.js';
import { RELAY_NAME, type Credential } from '../../config/stores/credential.js';
import { codeOf, FarcamError } from '../../model/errors.js';
import { OPENINGS } from './frames.js';
import { tampered } from './noise-link.js';
import type { ByteLink, Tunnel } from './tunnel.js';

const PROOF_BYTES = 32;
const minVersion = 'TLSv1.3';

const proofOf = (authority: string, clientHello: Uint8Array): Buffer =>
  createHmac('sha256', new X509Certificate(authority).publicKey.export({ type: 'spki', format: 'der' }))
    .update(clientHello)
    .digest();

/** What TLS writes is copied, since the tunnel keeps it. */
function wireOf(tunnel: Tunnel, send: (bytes: Buffer) => void): Duplex {
  const wire = new Duplex({
    read() {},
    write(bytes: Buffer, _, done) {
      send(Buffer.from(bytes));
      done();
    },
    final(done) {
      tunnel.close();
      done();
    },
  });
  tunnel.incoming$.subscribe({ next: (chunk) => wire.push(chunk), error() {} });
  return wire;
}

function linkOver(socket: TLSSocket, tunnel: Tunnel, explain: (error: Error) => Error): ByteLink {
  const incoming$ = new Subject<Uint8Array>();
  socket.on('data', (bytes: Buffer) => incoming$.next(bytes));
  socket.on('error', (error: Error) => tunnel.fail(explain(error)));
  // TLS hands on its last bytes, such as a refusal, a turn after they have come.
  const afterLastBytes = (end: () => void): void =>
    void setImmediate(() => {
      end();
      socket.destroy();
    });
  tunnel.incoming$.subscribe({
    error: (error) => afterLastBytes(() => incoming$.error(error)),
    complete: () => afterLastBytes(() => incoming$.complete()),
  });
  return {
    incoming$,
    send: (bytes) => void (socket.writable && socket.write(bytes)),
    close: () => (tunnel.answered ? void socket.end() : tunnel.abort()),
    abort: () => tunnel.abort(),
  };
}

export function tlsToRelay(tunnel: Tunnel, { ca, cert, key }: Credential): ByteLink {
  let opened = false;
  const wire = wireOf(tunnel, (bytes) => {
    tunnel.send(opened ? bytes : Buffer.concat([Buffer.of(OPENINGS.tls), proofOf(ca, bytes), bytes]));
    opened = true;
  });
  const socket = connect({ socket: wire, ca, cert, key, servername: RELAY_NAME, minVersion });
  return linkOver(socket, tunnel, (error) => {
    if (socket.authorized) return tampered();
    return new FarcamError(
      ['CERT_NOT_YET_VALID', 'CERT_HAS_EXPIRED'].includes(codeOf(error) ?? '')
        ? `The relay's certificate is out of date, so a clock is wrong here or there. ${clockReading()}`
        : 'The answer is not from the relay that made this credential.',
    );
  });
}

export function knowsAuthority(opening: Uint8Array, authority: string): boolean {
  if (opening.length <= PROOF_BYTES) return false;
  return timingSafeEqual(opening.subarray(0, PROOF_BYTES), proofOf(authority, opening.subarray(PROOF_BYTES)));
}

/** `certificate` is one whose key the caller holds. Who signed it is not checked. */
export function tlsToCaller(tunnel: Tunnel, identity: SecureContextOptions, opening: Uint8Array) {
  const wire = wireOf(tunnel, (bytes) => tunnel.send(bytes));
  const socket = new TLSSocket(wire, {
    isServer: true,
    secureContext: createSecureContext({ ...identity, minVersion }),
    requestCert: true,
    rejectUnauthorized: false,
  });
  wire.push(opening.subarray(PROOF_BYTES));
  return { link: linkOver(socket, tunnel, tampered), certificate: () => socket.getPeerX509Certificate() };
}
