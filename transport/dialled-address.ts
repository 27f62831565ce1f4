// Both kinds of client use this on the answer to their offer.
import { hostCandidate, withCandidates } from './sdp.js';

/** It ranks as an address found by STUN, below the relay's own. */
const DIALLED = { foundation: 99, priority: 1686110207 };

/**
 * Adds the address that the call was made to, with the relay's UDP port. Behind a router that forwards the
 * port, the relay does not know that address, and so needs no STUN server.
 */
export const withDialledAddress = (answer: string, address: string): string =>
  withCandidates(answer, (candidates) => {
    const port = candidates.find(({ type, transport }) => type === 'host' && /^udp$/i.test(transport))?.port;
    if (!port || candidates.some((each) => each.ip === address && each.port === port)) return candidates;
    return [hostCandidate(DIALLED.foundation, DIALLED.priority, address, port), ...candidates];
  });
