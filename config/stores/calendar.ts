// The date, on boards that have no clock battery and so start in 1970, or wherever they were left.

/** No Farcam is older than this, so a clock that reads less is wrong. */
const EARLIEST_MS = Date.UTC(2026, 0, 1);

export const DAY_MS = 86_400_000;

export const clockIsBehind = (): boolean => Date.now() < EARLIEST_MS;

/** The clock's reading, or the earliest that it can really be. */
export const plausibleNowMs = (): number => Math.max(Date.now(), EARLIEST_MS);

export const formatTime = (unixMs: number): string =>
  `${new Date(unixMs).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

/** A sentence for any message that may be the clock's fault. */
export const clockReading = (whose = "This computer's"): string =>
  `${whose} clock reads ${formatTime(Date.now())}.`;
