import type { Socket } from 'node:net';
import { Client, credentials, status, type ServiceError } from '@grpc/grpc-js';
import { Subject } from 'rxjs';
import { formatAddress, isLoopback, type Address } from '../../config/net/address.js';
import { clockReading } from '../../config/stores/calendar.js';
import { RELAY_NAME, type Credential } from '../../config/stores/credential.js';
import { FarcamError, UsageError } from '../../model/errors.js';
import type { Link, LinkToRelay, Refusal } from '../../model/link.js';
import type { SeatToRelay } from '../../model/seat.js';
import { callMethod, codec, seatCodec, seatMethod } from '../messages.js';
import { isAnotherUsersPort } from '../pairing/local-user.js';
import { channelOptions } from './channel-options.js';
import { proofFor } from './own-process.js';
import { onSocket } from './private-members.js';

/** How long the last messages get to leave after a goodbye. */
const LINGER_MS = 500;

interface Method<In, Out> {
  path: string;
  encodeClient: (message: Out) => Buffer;
  decodeRelay: (bytes: Buffer) => In | undefined;
}

function dialerOf<In, Out>(method: Method<In, Out>, address: Address, credential: Credential | undefined) {
  if (!credential && !isLoopback(address.host)) {
    throw new UsageError(
      `A call beyond loopback needs --credential FILE. "farcam pair NAME" on the relay makes one.`,
    );
  }
  return () => dial(method, formatAddress(address), credential);
}

/** Each returns a function to open a stream to the relay. */
export const dialer = (address: Address, credential?: Credential): (() => LinkToRelay) =>
  dialerOf({ path: callMethod.path, ...codec }, address, credential);

export const seatDialer = (address: Address, credential?: Credential): (() => SeatToRelay) =>
  dialerOf({ path: seatMethod.path, ...seatCodec }, address, credential);

// Each stream gets a channel of its own. A shared one would keep a dead connection, and would add
// gRPC's reconnection back-off of up to two minutes to the uplink's.
function dial<In, Out>(
  method: Method<In, Out>,
  target: string,
  credential: Credential | undefined,
): Link<In | Refusal, Out> {
  const secure =
    credential &&
    credentials.createSsl(...[credential.ca, credential.key, credential.cert].map((pem) => Buffer.from(pem)));
  const incoming$ = new Subject<In | Refusal>();
  const channel = secure ?? credentials.createInsecure();
  let socket: Socket | undefined;
  onSocket(channel, (opened) =>
    secure ? (socket = opened) : requireOwnPort(opened, target, (refusal) => incoming$.next(refusal)),
  );
  const client = new Client(`dns:${target}`, channel, {
    ...(secure && { 'grpc.ssl_target_name_override': RELAY_NAME }),
    ...channelOptions,
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_retries': 0,
    'grpc.enable_http_proxy': 0,
    'grpc.service_config_disable_resolution': 1,
  });
  const call = client.makeBidiStreamRequest(
    method.path,
    method.encodeClient,
    (bytes) => ({
      message: method.decodeRelay(bytes),
    }),
    proofFor(target),
  );
  call.on('data', ({ message }: { message?: In }) => message && incoming$.next(message));
  call.on('error', (error: ServiceError) => incoming$.error(explain(error, target)));
  call.on('end', () => incoming$.complete());

  const cancel = (): void => {
    call.cancel();
    client.close();
  };
  return {
    incoming$,
    resets: secure !== undefined,
    send(message) {
      if (call.writable) call.write(message);
    },
    close() {
      call.end();
      setTimeout(cancel, LINGER_MS).unref();
    },
    abort() {
      cancel();
      // A socket that is merely closed goes on sending what the kernel holds.
      if (socket?.readyState === 'open') socket.resetAndDestroy();
    },
  };
}

/** Refuses a plain port that another user holds. Without a credential, nothing else shows that it is the relay's. */
async function requireOwnPort(
  socket: Socket,
  target: string,
  refuse: (refusal: Refusal) => void,
): Promise<void> {
  // The library has no handler for errors yet.
  socket.on('error', () => {});
  if (!(await isAnotherUsersPort(socket.remoteAddress ?? '', socket.remotePort ?? 0))) return;
  const detail = `${target} belongs to another user of this computer, so nothing was sent. If that is your relay, run "farcam pair NAME" as its user or as root, and give the file to --credential.`;
  refuse({ type: 'refusal', code: 'unauthorized', detail });
  socket.destroy();
  throw new FarcamError(detail);
}

function explain(error: ServiceError, target: string): FarcamError {
  if (error.details.includes('ECONNREFUSED')) {
    return new FarcamError(`Nothing listens on ${target}. Start "farcam relay" there, or check --to.`);
  }
  if (error.code === status.UNIMPLEMENTED) {
    return new FarcamError(`The server on ${target} is not a Farcam relay of this version. Check --to.`);
  }
  if (/certificate (is not yet valid|has expired)/i.test(error.details)) {
    return new FarcamError(
      `The certificate of ${target} is out of date, so a clock is wrong here or there. ${clockReading()} Set the wrong one. If both are right, the relay's was wrong when it made this credential: pair again.`,
    );
  }
  if (/certificate|ssl|tls/i.test(error.details)) {
    return new FarcamError(
      `TLS with ${target} failed. Check that the credential is from this relay, and that the relay uses TLS.`,
    );
  }
  return new FarcamError(
    `The connection to ${target} failed: ${error.details.trim()} If the relay uses TLS, check --credential.`,
  );
}
