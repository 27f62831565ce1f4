// Counts the values in a MessagePack message before it is decoded, since one byte can become an array.

/** For each first byte from 0xc0: the size of the length that follows it, and of the rest of its header. */
// prettier-ignore
const FORMS: readonly (readonly [lengthBytes: number, fixedBytes: number])[] = [
  [0, 0], [0, 0], [0, 0], [0, 0], // nil, unused, false, true
  [1, 0], [2, 0], [4, 0], // binary
  [1, 1], [2, 1], [4, 1], // extension
  [0, 4], [0, 8], // float
  [0, 1], [0, 2], [0, 4], [0, 8], // unsigned
  [0, 1], [0, 2], [0, 4], [0, 8], // signed
  [0, 2], [0, 3], [0, 5], [0, 9], [0, 17], // fixed extension
  [1, 0], [2, 0], [4, 0], // text
  [2, 0], [4, 0], // array
  [2, 0], [4, 0], // map
];
const ARRAY_16 = 0xdc;
const MAP_16 = 0xde;

/** Whether `bytes` is exactly one value, with at most `maxValues` in all. It stops at the first that is too many. */
export function fitsMsgpack(bytes: Buffer, maxValues: number): boolean {
  let at = 0;
  let announced = 1;
  for (let read = 0; read < announced; read++) {
    const first = bytes[at++];
    if (first === undefined) return false;
    if (first < 0x80 || first >= 0xe0) continue;
    if (first < 0x90) announced += 2 * (first & 0x0f);
    else if (first < 0xa0) announced += first & 0x0f;
    else if (first < 0xc0) at += first & 0x1f;
    else {
      const [lengthBytes, fixedBytes] = FORMS[first - 0xc0]!;
      if (at + lengthBytes > bytes.length) return false;
      const length = lengthBytes && bytes.readUIntBE(at, lengthBytes);
      at += lengthBytes + fixedBytes;
      if (first >= MAP_16) announced += 2 * length;
      else if (first >= ARRAY_16) announced += length;
      else at += length;
    }
    if (announced > maxValues) return false;
  }
  return at === bytes.length;
}
