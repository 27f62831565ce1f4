// The packets of Farcam's own RTP payload. docs/reference/protocol.md lays them out.
import { newRtp, parseRtp, RTP_HEADER_BYTES, viewOf } from '../rtp.js';

export const PAYLOAD = { type: 96, name: 'farcam', ssrc: 0x4643_414d };
const HEADER_BYTES = 8;
/** With the RTP, SRTP, TURN, UDP and IPv6 headers, this fits the 1280 bytes that every IPv6 path carries. */
export const MAX_BODY_BYTES = 1156;
/** What a packet costs on the wire beyond its own bytes: the SRTP tag and the UDP and IPv4 headers. */
export const WIRE_BYTES = 38;

/** A frame travels in pieces. A repair packet is a combination of the latest pieces. */
const KINDS = ['keep-alive', 'piece', 'repair', 'sound', 'sound-again'] as const;
export type Kind = (typeof KINDS)[number];

/** Every number is sent as its low 16 bits. */
export interface Datagram {
  kind: Kind;
  /** Counts every packet that is sent, resends too. */
  sequence: number;
  /** Pieces, repair packets and sound packets are each counted on their own. */
  number: number;
  /** Pieces before this one will not be sent again. */
  floor: number;
  /** One more than the last piece that has been sent. */
  end: number;
  /** How many pieces before `end` a repair packet covers. */
  span: number;
  body: Uint8Array;
}

export const offersBundles = (sdp: string): boolean =>
  sdp.includes(`a=rtpmap:${PAYLOAD.type} ${PAYLOAD.name}/`);

export const wireBytes = (body: Uint8Array): number =>
  WIRE_BYTES + RTP_HEADER_BYTES + HEADER_BYTES + body.length;

export function writeDatagram({ kind, sequence, number, floor, end, span, body }: Datagram): Uint8Array {
  const header = { payloadType: PAYLOAD.type, marker: false, sequence, timestamp: 0, ssrc: PAYLOAD.ssrc };
  const bytes = newRtp(header, HEADER_BYTES + body.length);
  const view = viewOf(bytes.subarray(RTP_HEADER_BYTES));
  view.setUint8(0, KINDS.indexOf(kind));
  view.setUint8(1, span);
  view.setUint16(2, number);
  view.setUint16(4, floor);
  view.setUint16(6, end);
  bytes.set(body, RTP_HEADER_BYTES + HEADER_BYTES);
  return bytes;
}

/** Undefined if the bytes are not such a packet. */
export function parseDatagram(bytes: Uint8Array): Datagram | undefined {
  const rtp = parseRtp(bytes);
  if (rtp?.payloadType !== PAYLOAD.type) return undefined;
  const { payload, sequence } = rtp;
  const kind = KINDS[payload[0] ?? -1];
  if (!kind || payload.length < HEADER_BYTES || payload.length > HEADER_BYTES + MAX_BODY_BYTES)
    return undefined;
  const view = viewOf(payload);
  return {
    kind,
    sequence,
    span: view.getUint8(1),
    number: view.getUint16(2),
    floor: view.getUint16(4),
    end: view.getUint16(6),
    body: payload.subarray(HEADER_BYTES),
  };
}
