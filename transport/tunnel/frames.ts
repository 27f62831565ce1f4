// What crosses a gateway and its broker. Only the header is in the clear.

const KINDS = ['chunk', 'end', 'poll', 'again', 'reset'] as const;
const HEADER_BYTES = 10;
const ADMITTED = 1;

/** Small enough for any broker's payload limit, and for sound to pass between two chunks of another stream. */
export const MAX_CHUNK_BYTES = 16 << 10;
export const MAX_FRAME_BYTES = HEADER_BYTES + MAX_CHUNK_BYTES;

export interface Frame {
  kind: (typeof KINDS)[number];
  /** The relay has admitted the caller, so the gateway may lift its limits on unauthenticated tunnels. */
  admitted: boolean;
  /** Of a chunk or the end, from 0. Otherwise, the number that the sender's next one will have. */
  number: number;
  /** The number that the sender waits for. It confirms all before that. */
  expected: number;
  body: Uint8Array;
}

export function writeFrame({ kind, admitted, number, expected, body }: Frame): Uint8Array {
  const bytes = new Uint8Array(HEADER_BYTES + body.length);
  const header = new DataView(bytes.buffer);
  header.setUint8(0, KINDS.indexOf(kind));
  header.setUint8(1, admitted ? ADMITTED : 0);
  header.setUint32(2, number);
  header.setUint32(6, expected);
  bytes.set(body, HEADER_BYTES);
  return bytes;
}

/** Undefined for anything else. */
export function parseFrame(bytes: Uint8Array): Frame | undefined {
  if (bytes.length < HEADER_BYTES || bytes.length > MAX_FRAME_BYTES) return undefined;
  const header = new DataView(bytes.buffer, bytes.byteOffset);
  const kind = KINDS[header.getUint8(0)];
  return (
    kind && {
      kind,
      admitted: (header.getUint8(1) & ADMITTED) !== 0,
      number: header.getUint32(2),
      expected: header.getUint32(6),
      body: bytes.subarray(HEADER_BYTES),
    }
  );
}

/** A caller chooses it at random. Whoever knows it can disturb the tunnel, but neither read nor write in it. */
export const isTunnelId = (id: string): boolean => /^[\da-f]{32}$/.test(id);

export const newTunnelId = (): string =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, '0')).join(
    '',
  );

/** The first byte of a caller's first chunk: how the tunnel is encrypted. */
export const OPENINGS = { noise: 1, tls: 2 };
