// Calls between real processes that behave the same on a busy computer as on an idle one.
import { startRelay, startSender } from '../processes.js';

/** A busy computer looks like a narrow link, so `--codec auto` would load codecs, and make it busier still. */
export const startMjpegSender = (to, args = [], options = undefined) =>
  startSender(to, ['--codec', 'mjpeg', ...args], options);

/**
 * A relay whose `plays()` waits until picture and sound come out. Health "flowing" says more: that the
 * delay is under 250 ms and nothing is dropped, which a busy computer may never reach.
 */
export async function startWatchedRelay(args = [], options = undefined) {
  const relay = await startRelay(['--log-level', 'debug', ...args], options);
  relay.plays = () => relay.prints(/healer health\.(flowing|lagging|dropping)/);
  return relay;
}
