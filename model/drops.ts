/** Drops that say nothing about the health of a running call. */
const EXPECTED =
  /\.(startup|withdrawn|turned-off|disconnected|no-reader|over-rate|overtaken)$|^(speaker|feed|input)\./;

/** `key` is a kind and a reason, such as `video.late`. */
export const isTrouble = (key: string): boolean => !EXPECTED.test(key);
