// The two RPCs of the .proto, with the readers and writers that the build generates. For Node.js and for the page.
import { farcam } from './generated/code.js';
import type { ClientMessage__Output } from './generated/farcam/v1/ClientMessage.js';
import type { RelayMessage__Output } from './generated/farcam/v1/RelayMessage.js';
import type { SeatEvent__Output } from './generated/farcam/v1/SeatEvent.js';
import type { SeatRequest__Output } from './generated/farcam/v1/SeatRequest.js';
import { checkLimits } from './protobuf-limits.js';

/** The build generates the messages' types with the same options. */
const CONVERSION = { longs: Number, enums: String, defaults: true, oneofs: true };

type Name = 'ClientMessage' | 'RelayMessage' | 'SeatRequest' | 'SeatEvent';

interface Generated {
  fromObject(object: object): object;
  toObject(message: object, options: typeof CONVERSION): unknown;
  /** In a browser the bytes are a plain Uint8Array. */
  encode(message: object): { finish(): Buffer };
  decode(bytes: Uint8Array): object;
}

const { v1 } = farcam as { v1: Record<Name, Generated> };

const writerOf = (name: Name) => (message: object) => v1[name].encode(v1[name].fromObject(message)).finish();

/** A field of bytes comes as a view of `bytes`, so no frame is copied. */
function read(name: Name, bytes: Uint8Array): unknown {
  checkLimits(name, bytes);
  return v1[name].toObject(v1[name].decode(bytes), CONVERSION);
}

const methodOf = <Request, Response>(rpc: string, request: Name, response: Name) => ({
  path: `/farcam.v1.Relay/${rpc}`,
  requestStream: true,
  responseStream: true,
  requestSerialize: writerOf(request),
  responseSerialize: writerOf(response),
  requestDeserialize: (bytes: Uint8Array) => read(request, bytes) as Request,
  responseDeserialize: (bytes: Uint8Array) => read(response, bytes) as Response,
});

export const callMethod = methodOf<ClientMessage__Output, RelayMessage__Output>(
  'Call',
  'ClientMessage',
  'RelayMessage',
);
export const seatMethod = methodOf<SeatRequest__Output, SeatEvent__Output>(
  'Seat',
  'SeatRequest',
  'SeatEvent',
);
