/**
 * Goal: the library is never shown a caller's offer.
 *
 * It gets one of our own making, with the caller's ICE and DTLS values and a single track. With one track it hands
 * over every packet, whatever its SSRC, and no text of the caller's reaches native code unchecked.
 */
import { isIP } from 'node:net';
import { write, type MediaDescription, type SessionDescription } from 'sdp-transform';
import { unusable, type Candidate } from '../sdp.js';

/** Each address that a peer names is sent packets, so their number is bounded. */
export const MAX_CANDIDATES = 32;
/** RFC 8839 allows no "-", "_" or "=", but some senders use them. */
const CREDENTIAL = /^[\w+/=-]{4,256}$/;
const FINGERPRINT = /^sha-(1|224|256|384|512) [\da-f]{2}(:[\da-f]{2}){19,63}$/i;
const CANDIDATE = /^[\w+/]{1,32} 1 udp \d{1,10} [\w.:-]{1,255} \d{1,5} (host|srflx|prflx|relay)$/i;
const NO_ADDRESS = '0.0.0.0';

/** A section of data channels, on the one port that browsers use. */
export const CHANNELS = { protocol: 'UDP/DTLS/SCTP', payloads: 'webrtc-datachannel', sctpPort: 5000 };

/** The attributes of a section that set up its connection. */
export interface IceAndDtls {
  iceUfrag: string;
  icePwd: string;
  fingerprint: { type: string; hash: string };
  setup: 'active' | 'passive';
  candidates: Candidate[];
}

/** Only the fields that have been checked, or nothing. */
function checked({ foundation, component, transport, priority, ip, port, type }: Candidate): Candidate[] {
  const fields = { foundation, component, transport, priority, ip, port, type };
  // A name would be looked up. A browser that hides behind one is found when its own checks come.
  if (!isIP(String(ip)) || !CANDIDATE.test(Object.values(fields).join(' '))) return [];
  // Any but a host candidate must name the address that it stands for, which may be hidden (RFC 8839, section 5.1).
  return [type === 'host' ? fields : { ...fields, raddr: NO_ADDRESS, rport: 0 }];
}

/** Throws if something that is needed is missing or malformed. Candidates that cannot be used are left out. */
export function readIceAndDtls(session: SessionDescription, media: MediaDescription | undefined): IceAndDtls {
  const { iceUfrag = '', icePwd = '', fingerprint, setup, candidates = [] } = { ...session, ...media };
  const valid = CREDENTIAL.test(iceUfrag) && CREDENTIAL.test(icePwd);
  if (!valid || !fingerprint || !FINGERPRINT.test(`${fingerprint.type} ${fingerprint.hash}`))
    throw unusable('it has no valid ICE credentials or certificate fingerprint');
  return {
    // The parser makes a number of any field that looks like one.
    iceUfrag: String(iceUfrag),
    icePwd: String(icePwd),
    fingerprint,
    // A caller that leaves the choice begins the handshake. The relay's first packet could overtake its answer, and
    // cost a second's timeout.
    setup: setup === 'passive' ? setup : 'active',
    candidates: candidates.flatMap(checked).slice(0, MAX_CANDIDATES),
  };
}

export type Attributes = Partial<MediaDescription>;

/** A description whose sections share one connection. A section with port 0 is declined. */
export function writeSdp(sections: (Attributes & Pick<MediaDescription, 'type' | 'protocol'>)[]): string {
  const connection = { version: 4, ip: NO_ADDRESS };
  const media = sections.map((section) => ({ port: 9, connection, rtp: [], fmtp: [], ...section }));
  const mids = media.filter(({ port }) => port !== 0).map(({ mid }) => mid);
  return write({
    version: 0,
    origin: { username: '-', sessionId: 1, sessionVersion: 1, netType: 'IN', ipVer: 4, address: NO_ADDRESS },
    name: '-',
    timing: { start: 0, stop: 0 },
    groups: [{ type: 'BUNDLE', mids: mids.join(' ') }],
    media,
  });
}

/** An offer of one track, whose mid is the payload's name, and of data channels if `channels`. */
export const bareOffer = (
  transport: IceAndDtls,
  { type, name }: { type: number; name: string },
  channels = false,
): string =>
  writeSdp([
    {
      type: 'video',
      protocol: 'UDP/TLS/RTP/SAVPF',
      payloads: String(type),
      mid: name,
      direction: 'sendrecv',
      rtcpMux: 'rtcp-mux',
      rtp: [{ payload: type, codec: name, rate: 90_000 }],
      ...transport,
    },
    ...(channels
      ? [{ type: 'application', mid: 'channels', ...CHANNELS, ...transport, candidates: [] }]
      : []),
  ]);
