// An answer that promises only what the receiver does. The library's own echoes every codec and feature offered.
import { parse } from 'sdp-transform';
import { OPUS_BITS_PER_SECOND } from '../../../model/codecs.js';
import { MAX_CONTROL_BYTES } from '../../../model/limits.js';
import { CHANNELS, readIceAndDtls, writeSdp, type Attributes } from '../bare-sdp.js';
import { CARRIER_SSRC } from './carrier.js';
import { EXTENSION_URIS, type ExtensionName } from './header-extensions.js';
import type { Section, TracksOffer, TrackTerms } from './offer.js';

const ENCODINGS = {
  h264: { codec: 'H264', rate: 90_000 },
  vp8: { codec: 'VP8', rate: 90_000 },
  opus: { codec: 'opus', rate: 48_000, encoding: 2 },
};

function parametersOf({ codec, profile }: TrackTerms): string | undefined {
  // FFmpeg's decoder cannot use Opus's own error correction, so that is not asked for.
  if (codec === 'opus') return `minptime=10;maxaveragebitrate=${OPUS_BITS_PER_SECOND}`;
  if (codec === 'vp8') return undefined;
  return `level-asymmetry-allowed=1;packetization-mode=1${profile ? `;profile-level-id=${profile}` : ''}`;
}

function receiving(terms: TrackTerms): Attributes {
  const { payloadType: payload, rtxType, redType } = terms;
  const own = ENCODINGS[terms.codec];
  const formats = [{ payload, ...own, config: parametersOf(terms) }];
  // A browser sends the first format that is listed, so redundancy comes first.
  if (redType !== undefined)
    formats.unshift({ payload: redType, ...own, codec: 'red', config: `${payload}/${payload}` });
  if (rtxType !== undefined)
    formats.push({ payload: rtxType, codec: 'rtx', rate: own.rate, config: `apt=${payload}` });
  return {
    payloads: formats.map((format) => format.payload).join(' '),
    direction: 'recvonly',
    rtcpMux: 'rtcp-mux',
    rtcpRsize: terms.reducedSize ? 'rtcp-rsize' : undefined,
    rtp: formats,
    fmtp: formats.flatMap(({ config, ...format }) => (config ? { ...format, config } : [])),
    rtcpFb: terms.feedback.map((type) => ({ payload, type })),
    ext: Object.entries(terms.extensions).map(([name, value]) => ({
      value,
      uri: EXTENSION_URIS[name as ExtensionName],
    })),
  };
}

/** The attributes of its own that a section is answered with. Undefined if it is declined. */
function accepted({ terms, back }: Section, carrierType: number | undefined): Attributes | undefined {
  if (back === 'channels') return { sctpPort: CHANNELS.sctpPort, maxMessageSize: MAX_CONTROL_BYTES };
  if (back !== 'carrier' || carrierType === undefined) return terms && receiving(terms);
  return {
    payloads: String(carrierType),
    direction: 'sendonly',
    rtcpMux: 'rtcp-mux',
    rtp: [{ payload: carrierType, ...ENCODINGS.opus }],
    ssrcs: [{ id: CARRIER_SSRC, attribute: 'cname', value: 'farcam' }],
  };
}

/** `bareAnswer` is the library's answer to the bare offer. */
export function writeAnswer({ sections, carrierType }: TracksOffer, bareAnswer: string): string {
  const session = parse(bareAnswer);
  const { candidates, ...credentials } = readIceAndDtls(session, session.media[0]);
  const first = sections.find(({ terms, back }) => terms ?? back);
  return writeSdp(
    sections.map((section) => {
      const { type, protocol, mid, firstFormat: payloads } = section;
      const attributes = accepted(section, carrierType);
      if (!attributes) return { type, protocol, mid, payloads, port: 0 };
      const addresses: Attributes =
        section === first ? { candidates, endOfCandidates: 'end-of-candidates' } : {};
      return { type, protocol, mid, payloads, ...credentials, ...attributes, ...addresses };
    }),
  );
}
