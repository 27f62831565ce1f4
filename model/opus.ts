/** The length of an Opus packet, from its first bytes (RFC 6716, section 3.1). 0 if they are not valid. */
export function opusDurationUs(data: Uint8Array): number {
  const [header, count = 0] = data;
  if (header === undefined) return 0;
  const configuration = header >> 3;
  const frameUs =
    configuration < 12
      ? [10_000, 20_000, 40_000, 60_000][configuration % 4]!
      : configuration < 16
        ? 10_000 << (configuration % 2)
        : 2500 << (configuration % 4);
  const durationUs = frameUs * [1, 2, 2, count & 0x3f][header & 3]!;
  return durationUs <= 120_000 ? durationUs : 0;
}
