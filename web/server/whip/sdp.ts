// What WHIP asks of an offer and its answer, beyond what any WebRTC caller's must be.
import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostOfUrl, isLoopback } from '../../../config/net/address.js';
import { findAddress } from '../../../config/net/find-address.js';
import { messageOf } from '../../../model/errors.js';
import { readOffer, type TracksOffer } from '../../../transport/webrtc/tracks/offer.js';
import { withDialledAddress } from '../../../transport/dialled-address.js';
import { withCandidates } from '../../../transport/sdp.js';
import { hostOf } from '../http/http-auth.js';
import { HttpError } from '../http/http-error.js';

function read(sdp: string): TracksOffer {
  if (!/^v=0\r?\n/.test(sdp)) throw new HttpError(400, 'The body is not an SDP offer.');
  try {
    return readOffer(sdp);
  } catch (error) {
    throw new HttpError(422, messageOf(error));
  }
}

/** Says which kinds an offer sends. It is taken whole or refused, or its sender would not know what was missing. */
export function examineOffer(sdp: string): { video: boolean; audio: boolean } {
  const { sections, tracks } = read(sdp);
  const declined = sections.find(({ terms }) => !terms);
  if (declined) {
    const taken = 'one video track, of H.264 in packetization mode 1 or VP8, and one of Opus, in one bundle';
    throw new HttpError(
      422,
      `The relay cannot take the ${declined.type} of mid ${declined.mid}. It takes ${taken}.`,
    );
  }
  const sends = (wanted: string): boolean => tracks.some(({ kind }) => kind === wanted);
  return { video: sends('video'), audio: sends('audio') };
}

/** The IP address that a request was sent to, if that is known. Behind a proxy, it is the public URL's. */
export async function dialledAddress(
  request: IncomingMessage,
  publicUrl: string | undefined,
): Promise<string | undefined> {
  const host = publicUrl === undefined ? hostOf(request) : await findAddress(hostOfUrl(publicUrl));
  return host && isIP(host) && !isLoopback(host) ? host : undefined;
}

/**
 * Puts first the address that the request was sent to, since FFmpeg tries no other. If that is a router's, which
 * forwards the relay's ports, the relay does not know it otherwise.
 */
export function withReachableFirst(
  answer: string,
  request: IncomingMessage,
  dialled: string | undefined,
): string {
  const address = dialled ?? request.socket.localAddress?.replace(/^::ffff:/, '');
  const sdp = dialled ? withDialledAddress(answer, dialled) : answer;
  return withCandidates(sdp, (all) => [
    ...all.filter(({ ip }) => ip === address),
    ...all.filter(({ ip }) => ip !== address),
  ]);
}
