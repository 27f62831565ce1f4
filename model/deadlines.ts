/**
 * How often the two ends hear from each other, and how long each waits before it gives a stream up.
 *
 * A client gives up before its relay does. Its new stream then finds the call still its own, and escapes
 * TCP's long back-off on the old one.
 */

/** The relay pings at this period, and the client answers each ping at once. */
export const PING_MS = { call: 250, seat: 100 };

/** For the first message of a new stream, at either end. */
export const GREETING_MS = 5000;

/** The longest silence that is waited out. */
export const SILENCE_US = {
  /** Of a client, on any stream, and of either end of a tunnel. */
  client: 5_000_000,
  /** After it a paste waits, since its Cancel could not get through. */
  pastingClient: 700_000,
  /** Of a relay, on a stream of the call or of the host's sound and screens. */
  relay: 2_500_000,
  /** While media gets through by UDP, a stream that is only recovering from loss is not worth a new call. */
  relayBesideUdp: 10_000_000,
  /** Keys wait meanwhile, so their stream is dialled again sooner. */
  relayForInput: 1_000_000,
  /** Of a caller that answers no pings, before its first media: a handshake may lose packets, and an encoder must start. */
  firstMedia: 15_000_000,
};
