// Protobuf written by hand, so that tests can make what no encoder would.
export function varint(value) {
  const bytes = [];
  for (; value > 127; value >>>= 7) bytes.push((value & 127) | 128);
  return [...bytes, value];
}

export const field = (id, body) => Buffer.concat([Buffer.of((id << 3) | 2, ...varint(body.length)), body]);

/** A bundle of this many bytes that holds nothing but empty sound packets. */
export const manyFields = (bytes) => field(2, Buffer.alloc(bytes, Buffer.of(0x2a, 0)));

/** The pieces that carry a message over NATS, numbered from `first`. */
export function piecesOf(message, first = 0, size = 900_000) {
  const count = Math.ceil(message.length / size);
  return Array.from({ length: count }, (_, index) => {
    const header = Buffer.alloc(5);
    header.writeUInt32BE(first + index);
    header[4] = (index === 0 ? 1 : 0) | (index === count - 1 ? 2 : 0);
    return Buffer.concat([header, message.subarray(index * size, (index + 1) * size)]);
  });
}
