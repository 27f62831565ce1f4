import { Client, credentials, status, type ServiceError } from '@grpc/grpc-js';
import { Subject } from 'rxjs';
import { formatAddress, requireLoopback, type Address } from '../config/address.js';
import { FarcamError } from '../model/errors.js';
import type { ClientMessage, LinkToRelay, RelayMessage } from '../model/link.js';
import type { RelayMessage__Output } from './generated/farcam/v1/RelayMessage.js';
import { callMethod, channelOptions } from './grpc-service.js';
import { clientToWire, relayFromWire } from './wire.js';

/** How long the last messages get to leave after a goodbye. */
const LINGER_MS = 500;

/** Returns the way to open a stream to the relay. */
export function dialer(address: Address): () => LinkToRelay {
  requireLoopback(address, '--to');
  return () => dial(formatAddress(address));
}

// Each stream gets a channel of its own. A shared one would keep a dead connection, and would add
// gRPC's reconnection back-off of up to two minutes to the uplink's.
function dial(target: string): LinkToRelay {
  const client = new Client(`dns:${target}`, credentials.createInsecure(), {
    ...channelOptions,
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_retries': 0,
    'grpc.enable_http_proxy': 0,
    'grpc.service_config_disable_resolution': 1,
  });
  const call = client.makeBidiStreamRequest(
    callMethod.path,
    (message: ClientMessage) => callMethod.requestSerialize(clientToWire(message)),
    (bytes) => callMethod.responseDeserialize(bytes) as RelayMessage__Output,
  );
  const incoming$ = new Subject<RelayMessage>();
  call.on('data', (wire: RelayMessage__Output) => {
    const message = relayFromWire(wire);
    if (message) incoming$.next(message);
  });
  call.on('error', (error: ServiceError) => incoming$.error(explain(error, target)));
  call.on('end', () => incoming$.complete());

  const abort = (): void => {
    call.cancel();
    client.close();
  };
  return {
    incoming$,
    send(message) {
      if (call.writable) call.write(message);
    },
    close() {
      call.end();
      setTimeout(abort, LINGER_MS).unref();
    },
    abort,
  };
}

function explain(error: ServiceError, target: string): FarcamError {
  if (error.details.includes('ECONNREFUSED')) {
    return new FarcamError(`Nothing listens on ${target}. Start "farcam relay" there, or check --to.`);
  }
  if (error.code === status.UNIMPLEMENTED) {
    return new FarcamError(`The server on ${target} is not a Farcam relay of this version. Check --to.`);
  }
  return new FarcamError(`The connection to ${target} failed: ${error.details.trim()}`);
}
