// The relay's side of signalling: an offer in, a connection and its receiver out.
import type { AnswerOffer, Playout } from '../../model/paths/datagrams.js';
import type { Surroundings } from '../../model/ports.js';
import { parseSdp } from '../sdp.js';
import { bareOffer, readIceAndDtls, type IceAndDtls } from './bare-sdp.js';
import { relayEnd, downlinkRoute } from './bundles/ends.js';
import { offersBundles, PAYLOAD } from './bundles/packets.js';
import { BEHIND_PROXY, ignoresChecks, proxyChecks } from './check-proxy.js';
import { inputChannels } from './input-channels.js';
import type { PeerOptions } from './peer.js';
import { writeAnswer } from './tracks/answer.js';
import { carrierPipe } from './tracks/carrier.js';
import { readOffer, type TracksOffer } from './tracks/offer.js';
import { TrackReceiver } from './tracks/receiver.js';

/** `tracks` is undefined for an offer of Farcam's own payload. */
function examine(
  offer: string,
  playout: Playout,
  downlink: boolean,
): { transport: IceAndDtls; tracks?: TracksOffer } {
  try {
    if (offersBundles(offer)) {
      const session = parseSdp(offer, 'offer');
      return { transport: readIceAndDtls(session, session.media[0]) };
    }
    const tracks = readOffer(offer, downlink);
    return { transport: tracks.transport, tracks };
  } catch (error) {
    playout.drop('malformed');
    throw error;
  }
}

/** The native library is loaded with the first offer, which only an admitted caller can make. */
export function offerAnswerer({ clock, log }: Surroundings, options: Omit<PeerOptions, 'log'>): AnswerOffer {
  return async (offer, playout, downlink = false) => {
    const { transport, tracks } = examine(offer, playout, downlink);
    const { Peer } = await import('./peer.js');
    const proxied = ignoresChecks(offer);
    const peer = new Peer({ ...(proxied ? BEHIND_PROXY : options), log });
    try {
      const carrierType = tracks?.carrierType;
      const shown = proxied ? { ...transport, candidates: [] } : transport;
      const answer = await peer.answer(bareOffer(shown, PAYLOAD, carrierType !== undefined));
      const sdp = proxied ? await proxyChecks(peer, answer, transport.icePwd, options) : answer;
      const usesTurn = () => peer.usesTurn();
      if (!tracks) return { sdp, usesTurn, ...relayEnd(clock, peer, playout, downlink) };
      return {
        sdp: writeAnswer(tracks, sdp),
        usesTurn,
        receiver: new TrackReceiver(clock, peer, playout, tracks.tracks),
        back:
          carrierType === undefined
            ? undefined
            : downlinkRoute(clock, carrierPipe(peer, carrierType), inputChannels(peer.channels$, clock)),
      };
    } catch (error) {
      peer.close();
      throw error;
    }
  };
}
